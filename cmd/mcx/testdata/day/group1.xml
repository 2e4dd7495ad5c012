<group xmlns="urn:oma:xml:poc:list-service" xmlns:cp="urn:ietf:params:xml:ns:common-policy"
 xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0" xmlns:oxe="urn:oma:xml:xdm:extensions">
<list-service uri="sip:fire@mc.example">
<list><entry uri="sip:ann@mc.example"/><entry uri="sip:bob@mc.example"/><entry uri="sip:cat@mc.example"/><entry uri="sip:dan@mc.example"/></list>
<cp:ruleset><cp:rule id="members"><cp:conditions><is-list-member/></cp:conditions><cp:actions><allow-initiate-conference>true</allow-initiate-conference><join-handling>true</join-handling><gi:allow-MCPTT-emergency-call>true</gi:allow-MCPTT-emergency-call><gi:allow-imminent-peril-call>true</gi:allow-imminent-peril-call><gi:allow-MCPTT-emergency-alert>true</gi:allow-MCPTT-emergency-alert></cp:actions></cp:rule></cp:ruleset>
<gi:on-network-invite-members>true</gi:on-network-invite-members>
<oxe:supported-services><oxe:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcptt"><oxe:group-media><gi:mcptt-speech/></oxe:group-media></oxe:service></oxe:supported-services>
</list-service>
</group>