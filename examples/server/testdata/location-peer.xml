<?xml version="1.0" encoding="UTF-8"?>
<!-- The other server gets the configuration, with its own user and the requester. -->
<scenario name="location-peer">
  <recv request="MESSAGE">
    <action>
      <ereg search_in="hdr" header="P-Asserted-Identity:" regexp="sip:console@" check_it="true" assign_to="seen"/>
      <ereg search_in="body" regexp="&lt;mcdata-calling-user-id[^&gt;]*&gt;&lt;mcdataURI&gt;sip:dispatch@mc.example&lt;" check_it="true" assign_to="seen"/>
      <ereg search_in="body" regexp="&lt;entry uri=&quot;sip:ladder2@mc.example&quot;" check_it="true" assign_to="seen"/>
      <ereg search_in="body" regexp="&lt;PeriodicReport TriggerId=&quot;each-minute&quot;&gt;60&lt;" check_it="true" assign_to="seen"/>
      <ereg search_in="body" regexp="engine7" check_it_inverse="true" assign_to="seen"/>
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
  <Reference variables="seen"/>
</scenario>
