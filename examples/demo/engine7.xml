<?xml version="1.0" encoding="UTF-8"?>
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy"
    XUI-URI="sip:engine7@mc.example" user-profile-index="1">
  <Status>true</Status>
  <Common index="0">
    <MCPTTUserID><uri-entry>sip:engine7@mc.example</uri-entry></MCPTTUserID>
    <PrivateCall>
      <PrivateCallList>
        <PrivateCallURI index="0"><uri-entry>sip:dispatch@mc.example</uri-entry></PrivateCallURI>
        <PrivateCallURI index="1"><uri-entry>sip:ladder2@mc.example</uri-entry></PrivateCallURI>
      </PrivateCallList>
    </PrivateCall>
    <MCPTT-group-call><MaxSimultaneousCallsN6>2</MaxSimultaneousCallsN6></MCPTT-group-call>
  </Common>
  <OnNetwork index="0"><MaxAffiliationsN2>4</MaxAffiliationsN2></OnNetwork>
  <cp:ruleset>
    <cp:rule id="rights">
      <cp:actions>
        <allow-private-call>true</allow-private-call>
        <allow-private-call-participation>true</allow-private-call-participation>
        <allow-manual-commencement>true</allow-manual-commencement>
        <allow-emergency-private-call>true</allow-emergency-private-call>
        <allow-emergency-group-call>true</allow-emergency-group-call>
        <allow-location-info-when-talking>true</allow-location-info-when-talking>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>
