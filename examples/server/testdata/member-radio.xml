<?xml version="1.0" encoding="UTF-8"?>
<!-- The radio takes a call to its group, and leaves it. -->
<scenario name="member-radio">
  <recv request="INVITE" rrs="true">
    <action>
      <ereg search_in="msg" regexp="^INVITE sip:bob@" check_it="true" assign_to="seen"/>
      <ereg search_in="hdr" header="Contact:" regexp="isfocus" check_it="true" assign_to="seen"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:ann@mc.example&lt;" check_it="true" assign_to="seen"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-group-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:fire@mc.example&lt;" check_it="true" assign_to="seen"/>
      <ereg search_in="hdr" header="To:" regexp=".*" check_it="true" assign_to="us"/>
      <ereg search_in="hdr" header="From:" regexp=".*" check_it="true" assign_to="them"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:bob@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=bob 1 1 IN IP4 127.0.0.1
    s=-
    c=IN IP4 127.0.0.1
    t=0 0
    m=audio 40000 RTP/AVP 99
    a=rtpmap:99 AMR-WB/16000/1
    m=application 40002 udp MCPTT
    a=fmtp:MCPTT mc_queueing
  ]]></send>
  <recv request="ACK"/>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From:[$us];tag=[pid]
    To:[$them]
    Call-ID: [call_id]
    CSeq: 1 BYE
    Content-Length: 0

  ]]></send>
  <recv response="200">
    <action>
      <ereg search_in="hdr" header="CSeq:" regexp="1 BYE" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <Reference variables="seen"/>
</scenario>
