<?xml version="1.0" encoding="UTF-8"?>
<!-- Dispatch configures the reporting of one of our users, and of one that another server has. -->
<scenario name="location-console">
  <send retrans="500"><![CDATA[
    MESSAGE sip:pf@mc.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:console@[local_ip]:[local_port]>;tag=[pid]
    To: <sip:pf@mc.example>
    Call-ID: [call_id]
    CSeq: 1 MESSAGE
    P-Asserted-Identity: <sip:console@[local_ip]:[local_port]>
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata";require;explicit
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/resource-lists+xml

    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>
    <entry uri="sip:engine7@mc.example"/>
    <entry uri="sip:ladder2@mc.example"/>
    </list></resource-lists>
    --part
    Content-Type: application/vnd.3gpp.mcdata-location-info+xml

    <location-info xmlns="urn:3gpp:ns:mcdataLocationInfo:1.0"><Configuration ConfigScope="Full">
    <NonEmergencyLocationInformation><minimumIntervalLength>10</minimumIntervalLength></NonEmergencyLocationInformation>
    <TriggeringCriteria><PeriodicReport TriggerId="each-minute">60</PeriodicReport></TriggeringCriteria>
    </Configuration></location-info>
    --part--
  ]]></send>
  <recv response="200">
    <action>
      <ereg search_in="hdr" header="CSeq:" regexp="1 MESSAGE" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <Reference variables="seen"/>
</scenario>
