<?xml version="1.0" encoding="UTF-8"?>
<group xmlns="urn:oma:xml:poc:list-service" xmlns:cp="urn:ietf:params:xml:ns:common-policy" xmlns:g="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="sip:fireground@mc.example">
    <list>
      <entry uri="sip:engine7@mc.example"/>
      <entry uri="sip:dispatch@mc.example"/>
    </list>
    <cp:ruleset>
      <cp:rule id="members">
        <cp:conditions><is-list-member/></cp:conditions>
        <cp:actions>
          <allow-initiate-conference>true</allow-initiate-conference>
          <join-handling>true</join-handling>
          <g:allow-MCPTT-emergency-call>true</g:allow-MCPTT-emergency-call>
        </cp:actions>
      </cp:rule>
    </cp:ruleset>
    <x:supported-services xmlns:x="urn:oma:xml:xdm:extensions">
      <x:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcptt">
        <x:group-media><g:mcptt-speech/></x:group-media>
      </x:service>
    </x:supported-services>
    <g:on-network-invite-members>true</g:on-network-invite-members>
  </list-service>
</group>
