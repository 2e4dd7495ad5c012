<?xml version="1.0" encoding="UTF-8"?>
<!-- A radio logs in, and affiliates to a group. -->
<scenario name="duty-radio">
  <send retrans="500"><![CDATA[
    PUBLISH sip:pf@mc.example SIP/2.0
    CSeq: 1 PUBLISH
    Event: poc-settings
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:bob@[local_ip]:[local_port]>;tag=[pid]
    To: <sip:pf@mc.example>
    Call-ID: [call_id]
    P-Asserted-Identity: <sip:bob@[local_ip]:[local_port]>
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Expires: 4294967295
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-access-token type="Normal"><mcpttString>token-of-bob</mcpttString></mcptt-access-token>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:b0b0b0b0-0000-4000-8000-000000000001</mcpttString></mcptt-client-id>
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/poc-settings+xml

    <poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings">
    <entity id="urn:uuid:b0b0b0b0-0000-4000-8000-000000000001"><am-settings><answer-mode>automatic</answer-mode></am-settings></entity>
    </poc-settings>
    --part--
  ]]></send>
  <recv response="200">
    <action>
      <ereg search_in="hdr" header="SIP-ETag:" regexp="[0-9A-Za-z]" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
    PUBLISH sip:pf@mc.example SIP/2.0
    CSeq: 2 PUBLISH
    Event: presence
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:bob@[local_ip]:[local_port]>;tag=[pid]
    To: <sip:pf@mc.example>
    Call-ID: [call_id]
    P-Asserted-Identity: <sip:bob@[local_ip]:[local_port]>
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Expires: 4294967295
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:bob@mc.example</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/pidf+xml

    <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:a="urn:3gpp:ns:mcpttPresInfo:1.0" entity="sip:bob@mc.example">
    <tuple id="urn:uuid:b0b0b0b0-0000-4000-8000-000000000001"><status><a:affiliation group="sip:fire@mc.example"/></status></tuple>
    <a:p-id>first</a:p-id>
    </presence>
    --part--
  ]]></send>
  <recv response="200"/>
  <Reference variables="seen"/>
</scenario>
