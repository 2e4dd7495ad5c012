<?xml version="1.0" encoding="UTF-8"?>
<!-- The radio gets its configuration, and does not learn of the other target. -->
<scenario name="location-radio">
  <recv request="MESSAGE">
    <action>
      <ereg search_in="msg" regexp="^MESSAGE sip:radio7@" check_it="true" assign_to="seen"/>
      <ereg search_in="hdr" header="Accept-Contact:" regexp="icsi.mcdata" check_it="true" assign_to="seen"/>
      <ereg search_in="body" regexp="&lt;PeriodicReport TriggerId=&quot;each-minute&quot;&gt;60&lt;" check_it="true" assign_to="seen"/>
      <ereg search_in="body" regexp="ladder2" check_it_inverse="true" assign_to="seen"/>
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
