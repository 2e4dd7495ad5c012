INVITE sip:pf@mc.example SIP/2.0
Via: SIP/2.0/UDP 127.0.0.1:5070;branch=z9hG4bK-incoming
Max-Forwards: 70
From: <sip:private@127.0.0.1:5070>;tag=demo
To: <sip:pf@mc.example>
Call-ID: incoming@mc.example
CSeq: 1 INVITE
P-Asserted-Identity: <sip:private@127.0.0.1:5070>
Contact: <sip:call-1@127.0.0.1:5070>;+g.3gpp.mcptt;isfocus
Accept-Contact: *;+g.3gpp.mcptt;require;explicit
Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
Supported: timer
Content-Type: multipart/mixed;boundary=part
Content-Length: 787

--part
Content-Type: application/sdp

v=0
o=focus 1 1 IN IP4 127.0.0.1
s=-
c=IN IP4 127.0.0.1
t=0 0
m=audio 44000 RTP/AVP 99
i=speech
a=rtpmap:99 AMR-WB/16000/1
a=fmtp:99 mode-change-capability=2;max-red=0
a=ptime:20
m=application 44002 udp MCPTT
a=fmtp:MCPTT mc_queueing;mc_priority=4;mc_implicit_request

--part
Content-Type: application/vnd.3gpp.mcptt-info+xml

<?xml version="1.0" encoding="UTF-8"?>
<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0">
  <mcptt-Params>
    <session-type>private</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:engine7@mc.example</mcpttURI></mcptt-request-uri>
    <mcptt-calling-user-id type="Normal"><mcpttURI>sip:dispatch@mc.example</mcpttURI></mcptt-calling-user-id>
  </mcptt-Params>
</mcpttinfo>
--part--
