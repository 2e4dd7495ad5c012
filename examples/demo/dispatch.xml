<?xml version="1.0" encoding="UTF-8"?>
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy"
    XUI-URI="sip:dispatch@mc.example" user-profile-index="1">
  <Status>true</Status>
  <Common index="0">
    <MCPTTUserID><uri-entry>sip:dispatch@mc.example</uri-entry></MCPTTUserID>
    <MCPTT-group-call><MaxSimultaneousCallsN6>2</MaxSimultaneousCallsN6></MCPTT-group-call>
  </Common>
  <OnNetwork index="0"><MaxAffiliationsN2>4</MaxAffiliationsN2></OnNetwork>
  <cp:ruleset>
    <cp:rule id="rights">
      <cp:actions>
        <allow-private-call>true</allow-private-call>
        <allow-private-call-participation>true</allow-private-call-participation>
        <allow-automatic-commencement>true</allow-automatic-commencement>
        <allow-manual-commencement>true</allow-manual-commencement>
        <allow-force-auto-answer>true</allow-force-auto-answer>
        <allow-request-first-to-answer-call>true</allow-request-first-to-answer-call>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>
