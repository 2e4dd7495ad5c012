MESSAGE sip:pf@mc.example SIP/2.0
Via: SIP/2.0/UDP 127.0.0.1:5072;branch=z9hG4bK-location
Max-Forwards: 70
From: <sip:console@127.0.0.1:5072>;tag=demo
To: <sip:pf@mc.example>
Call-ID: location@mc.example
CSeq: 1 MESSAGE
P-Asserted-Identity: <sip:console@127.0.0.1:5072>
Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata";require;explicit
Content-Type: multipart/mixed;boundary=part
Content-Length: 839

--part
Content-Type: application/resource-lists+xml
Content-Disposition: recipient-list

<?xml version="1.0" encoding="UTF-8"?>
<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
  <list><entry uri="sip:engine7@mc.example"/><entry uri="sip:ladder2@mc.example"/></list>
</resource-lists>
--part
Content-Type: application/vnd.3gpp.mcdata-location-info+xml

<?xml version="1.0" encoding="UTF-8"?>
<location-info xmlns="urn:3gpp:ns:mcdataLocationInfo:1.0">
  <Configuration ConfigScope="Full">
    <NonEmergencyLocationInformation>
      <GeographicalCoordinate/>
      <minimumIntervalLength>10</minimumIntervalLength>
    </NonEmergencyLocationInformation>
    <TriggeringCriteria><PeriodicReport TriggerId="each-minute">60</PeriodicReport></TriggeringCriteria>
  </Configuration>
</location-info>
--part--
