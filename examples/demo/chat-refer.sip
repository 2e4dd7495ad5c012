REFER sip:session-7@mc.example SIP/2.0
Via: SIP/2.0/UDP 127.0.0.1:5071;branch=z9hG4bK-chat-refer
Max-Forwards: 70
From: <sip:radio7@127.0.0.1:5071>;tag=demo
To: <sip:session-7@mc.example>
Call-ID: chat-refer@mc.example
CSeq: 1 REFER
P-Asserted-Identity: <sip:radio7@127.0.0.1:5071>
Contact: <sip:radio7@127.0.0.1:5071>
Refer-To: <cid:targets@mc.example>
Refer-Sub: false
Supported: norefersub
Require: multiple-refer
Target-Dialog: session-7@mc.example;local-tag=pf;remote-tag=radio
Content-ID: <targets@mc.example>
Content-Type: application/resource-lists+xml
Content-Length: 392

<?xml version="1.0" encoding="UTF-8"?>
<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
  <list><entry uri="sip:fireground@mc.example?Content-Type=application/vnd.3gpp.mcptt-info%2Bxml&amp;body=%3Cmcpttinfo%20xmlns%3D%22urn:3gpp:ns:mcpttInfo:1.0%22%3E%3Cmcptt-Params%3E%3Csession-type%3Echat%3C/session-type%3E%3C/mcptt-Params%3E%3C/mcpttinfo%3E"/></list>
</resource-lists>
