INVITE sip:pf@mc.example SIP/2.0
Via: SIP/2.0/UDP 127.0.0.1:5071;branch=z9hG4bK-refused
Max-Forwards: 70
From: <sip:radio7@127.0.0.1:5071>;tag=demo
To: <sip:pf@mc.example>
Call-ID: refused@mc.example
CSeq: 1 INVITE
P-Asserted-Identity: <sip:radio7@127.0.0.1:5071>
Contact: <sip:radio7@127.0.0.1:5071>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
Accept-Contact: *;+g.3gpp.mcptt;require;explicit
Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
Supported: timer
Session-Expires: 1800
Answer-Mode: Manual
Content-Type: multipart/mixed;boundary=part
Content-Length: 970

--part
Content-Type: application/sdp

v=0
o=radio7 1 1 IN IP4 127.0.0.1
s=-
c=IN IP4 127.0.0.1
t=0 0
m=audio 40000 RTP/AVP 99
i=speech
a=rtpmap:99 AMR-WB/16000/1
a=fmtp:99 mode-change-capability=2;max-red=0
a=ptime:20
m=application 40002 udp MCPTT
a=fmtp:MCPTT mc_queueing;mc_priority=4;mc_implicit_request

--part
Content-Type: application/vnd.3gpp.mcptt-info+xml

<?xml version="1.0" encoding="UTF-8"?>
<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0">
  <mcptt-Params>
    <session-type>private</session-type>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:7e7e7e7e-0007-4000-8000-000000000007</mcpttString></mcptt-client-id>
  </mcptt-Params>
</mcpttinfo>
--part
Content-Type: application/resource-lists+xml
Content-Disposition: recipient-list

<?xml version="1.0" encoding="UTF-8"?>
<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
  <list><entry uri="sip:chief@mc.example"/></list>
</resource-lists>
--part--
