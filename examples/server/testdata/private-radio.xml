<?xml version="1.0" encoding="UTF-8"?>
<!-- The radio calls dispatch, and hangs up. -->
<scenario name="private-radio">
  <send retrans="500"><![CDATA[
    INVITE sip:pf@mc.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-invite
    Max-Forwards: 70
    From: <sip:radio7@[local_ip]:[local_port]>;tag=[pid]
    To: <sip:pf@mc.example>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    P-Asserted-Identity: <sip:radio7@[local_ip]:[local_port]>
    Contact: <sip:radio7@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Supported: timer
    Answer-Mode: Manual
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=radio7 1 1 IN IP4 127.0.0.1
    s=-
    c=IN IP4 127.0.0.1
    t=0 0
    m=audio 40000 RTP/AVP 99
    a=rtpmap:99 AMR-WB/16000/1
    m=application 40002 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>private</session-type>
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/resource-lists+xml

    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>
    <entry uri="sip:dispatch@mc.example"/>
    </list></resource-lists>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="180" optional="true"/>
  <recv response="200" rrs="true">
    <action>
      <ereg search_in="hdr" header="Contact:" regexp="isfocus" check_it="true" assign_to="seen"/>
      <ereg search_in="hdr" header="Contact:" regexp="call-1@" check_it_inverse="true" assign_to="seen"/>
      <ereg search_in="hdr" header="P-Asserted-Identity:" regexp="sip:dispatch@ims.example" check_it="true" assign_to="seen"/>
      <ereg search_in="hdr" header="Session-Expires:" regexp="1800;refresher=uac" check_it="true" assign_to="seen"/>
      <ereg search_in="body" regexp="m=audio 44000 " check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:radio7@[local_ip]:[local_port]>;tag=[pid]
    To: <sip:pf@mc.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0

  ]]></send>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:radio7@[local_ip]:[local_port]>;tag=[pid]
    To: <sip:pf@mc.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0

  ]]></send>
  <recv response="200">
    <action>
      <ereg search_in="hdr" header="CSeq:" regexp="2 BYE" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <Reference variables="seen"/>
</scenario>
