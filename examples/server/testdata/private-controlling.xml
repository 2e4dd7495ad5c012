<?xml version="1.0" encoding="UTF-8"?>
<!-- The controlling function answers a private call. -->
<scenario name="private-controlling">
  <recv request="INVITE">
    <action>
      <ereg search_in="msg" regexp="^INVITE sip:private@" check_it="true" assign_to="seen"/>
      <ereg search_in="hdr" header="P-Asserted-Identity:" regexp="sip:radio7@" check_it="true" assign_to="seen"/>
      <ereg search_in="hdr" header="Answer-Mode:" regexp="Manual" check_it="true" assign_to="seen"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:engine7@mc.example&lt;" check_it="true" assign_to="seen"/>
      <ereg search_in="body" regexp="&lt;entry uri=&quot;sip:dispatch@mc.example&quot;" check_it="true" assign_to="seen"/>
      <ereg search_in="body" regexp="m=audio 40000 " check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:call-1@[local_ip]:[local_port]>
    P-Asserted-Identity: <sip:dispatch@ims.example>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=call-1 1 1 IN IP4 127.0.0.1
    s=-
    c=IN IP4 127.0.0.1
    t=0 0
    m=audio 44000 RTP/AVP 99
    a=rtpmap:99 AMR-WB/16000/1
    m=application 44002 udp MCPTT
    a=fmtp:MCPTT mc_queueing
  ]]></send>
  <recv request="ACK">
    <action>
      <ereg search_in="msg" regexp="^ACK sip:call-1@" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <recv request="BYE">
    <action>
      <ereg search_in="msg" regexp="^BYE sip:call-1@" check_it="true" assign_to="seen"/>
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
