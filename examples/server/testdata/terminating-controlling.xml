<?xml version="1.0" encoding="UTF-8"?>
<!-- The controlling function calls the radio, which answers by itself and hangs up. -->
<scenario name="terminating-controlling">
  <send retrans="500"><![CDATA[
    INVITE sip:pf@mc.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:private@[local_ip]:[local_port]>;tag=[pid]
    To: <sip:pf@mc.example>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    P-Asserted-Identity: <sip:private@[local_ip]:[local_port]>
    Contact: <sip:private@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    Supported: timer
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=focus 1 1 IN IP4 127.0.0.1
    s=-
    c=IN IP4 127.0.0.1
    t=0 0
    m=audio 44000 RTP/AVP 99
    a=rtpmap:99 AMR-WB/16000/1
    m=application 44002 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>private</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:engine7@mc.example</mcpttURI></mcptt-request-uri>
    <mcptt-calling-user-id type="Normal"><mcpttURI>sip:dispatch@mc.example</mcpttURI></mcptt-calling-user-id>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="183">
    <action>
      <ereg search_in="hdr" header="P-Answer-State:" regexp="Unconfirmed" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <recv response="200" rrs="true">
    <action>
      <ereg search_in="body" regexp="m=audio 40000 " check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:private@[local_ip]:[local_port]>;tag=[pid]
    To: <sip:pf@mc.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0

  ]]></send>
  <recv request="BYE">
    <action>
      <ereg search_in="msg" regexp="^BYE sip:private@" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
  <Reference variables="seen"/>
</scenario>
