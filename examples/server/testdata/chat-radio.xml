<?xml version="1.0" encoding="UTF-8"?>
<!-- The radio joins a chat group from its pre-established session. Refer-To has its compact name. -->
<scenario name="chat-radio">
  <send retrans="500"><![CDATA[
    REFER sip:session-7@mc.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:radio7@[local_ip]:[local_port]>;tag=[pid]
    To: <sip:session-7@mc.example>
    Call-ID: [call_id]
    CSeq: 1 REFER
    P-Asserted-Identity: <sip:radio7@[local_ip]:[local_port]>
    Contact: <sip:radio7@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    r: <cid:targets@mc.example>
    Refer-Sub: false
    Supported: norefersub
    Target-Dialog: session-7@mc.example;local-tag=pf;remote-tag=radio
    Content-ID: <targets@mc.example>
    Content-Type: application/resource-lists+xml
    Content-Length: [len]

    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>
    <entry uri="sip:fireground@mc.example?Content-Type=application/vnd.3gpp.mcptt-info%2Bxml&amp;body=%3Cmcpttinfo%20xmlns%3D%22urn:3gpp:ns:mcpttInfo:1.0%22%3E%3Cmcptt-Params%3E%3Csession-type%3Echat%3C/session-type%3E%3C/mcptt-Params%3E%3C/mcpttinfo%3E"/>
    </list></resource-lists>
  ]]></send>
  <recv response="200">
    <action>
      <ereg search_in="hdr" header="Refer-Sub:" regexp="false" check_it="true" assign_to="seen"/>
      <ereg search_in="hdr" header="CSeq:" regexp="1 REFER" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <Reference variables="seen"/>
</scenario>
