<?xml version="1.0" encoding="UTF-8"?>
<!-- The controlling function rings until the call is cancelled. -->
<scenario name="cancelled-controlling">
  <recv request="INVITE">
    <action>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:engine7@mc.example&lt;" check_it="true" assign_to="seen"/>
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
  <recv request="CANCEL">
    <action>
      <ereg search_in="msg" regexp="^CANCEL sip:private@" check_it="true" assign_to="seen"/>
      <ereg search_in="hdr" header="CSeq:" regexp=" 1 CANCEL" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
  <send retrans="500"><![CDATA[
    SIP/2.0 487 Request Terminated
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    CSeq: 1 INVITE
    Content-Length: 0

  ]]></send>
  <recv request="ACK">
    <action>
      <ereg search_in="hdr" header="CSeq:" regexp=" 1 ACK" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <Reference variables="seen"/>
</scenario>
