<?xml version="1.0" encoding="UTF-8"?>
<group xmlns="urn:oma:xml:poc:list-service" xmlns:g="urn:3gpp:ns:mcpttGroupInfo:1.0" xmlns:p="urn:ietf:params:xml:ns:common-policy"
       xmlns:x="urn:oma:xml:xdm:extensions" xmlns:rl="urn:ietf:params:xml:ns:resource-lists" xmlns:v="urn:example:vendor">
  <list-service uri="sip:brigade@mc.example" v:revision="7">
    <display-name xml:lang="en">North brigade</display-name>
    <list>
      <entry uri="sip:ann@mc.example" v:shift="night">
        <rl:display-name xml:lang="en">Ann</rl:display-name>
        <g:on-network-required/>
        <g:user-priority>200</g:user-priority>
        <g:participant-type>chief</g:participant-type>
        <g:mcdata-mcdata-id uri="sip:ann@data.example"><rl:display-name>Ann's tablet</rl:display-name></g:mcdata-mcdata-id>
        <g:mcdata-max-data-in-single-request>500</g:mcdata-max-data-in-single-request>
      </entry>
      <entry uri="sip:bob@mc.example">
        <g:on-network-affiliation-to-group-required/>
        <g:user-priority>0</g:user-priority>
        <g:mcdata-mcdata-id uri="sip:bob@mc.example"/>
      </entry>
      <entry uri="sip:cy@partner.example"/>
    </list>
    <invite-members>true</invite-members>
    <p:ruleset>
      <p:rule id="all">
        <p:conditions><is-list-member/></p:conditions>
        <p:actions>
          <join-handling>true</join-handling>
          <allow-initiate-conference>false</allow-initiate-conference>
          <g:on-network-allow-getting-member-list>true</g:on-network-allow-getting-member-list>
        </p:actions>
        <p:transformations/>
      </p:rule>
      <p:rule id="own">
        <p:conditions><p:identity><p:many domain="mc.example"><p:except id="sip:bob@mc.example"/></p:many></p:identity></p:conditions>
        <p:actions><allow-initiate-conference>true</allow-initiate-conference></p:actions>
      </p:rule>
      <p:rule id="data">
        <p:conditions><p:identity><p:one id="sip:ann@data.example"><v:reason>chief</v:reason></p:one></p:identity></p:conditions>
        <p:actions><g:mcdata-allow-transmit-data-in-this-group>true</g:mcdata-allow-transmit-data-in-this-group></p:actions>
      </p:rule>
      <p:rule id="duty">
        <p:conditions><v:on-duty/></p:conditions>
        <p:actions><g:allow-MCPTT-emergency-call>true</g:allow-MCPTT-emergency-call></p:actions>
      </p:rule>
    </p:ruleset>
    <x:supported-services>
      <x:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcptt"><x:group-media><g:mcptt-speech/><x:video/></x:group-media></x:service>
      <x:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcdata.sds"/>
      <x:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcvideo"/>
    </x:supported-services>
    <g:on-network-max-participant-count>12</g:on-network-max-participant-count>
    <g:on-network-minimum-number-to-start>1</g:on-network-minimum-number-to-start>
    <g:on-network-minimum-number-of-affiliated-members>2</g:on-network-minimum-number-of-affiliated-members>
    <g:on-network-timeout-for-acknowledgement-of-required-members>PT8S</g:on-network-timeout-for-acknowledgement-of-required-members>
    <g:on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members>proceed</g:on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members>
    <g:on-network-maximum-duration>PT1H</g:on-network-maximum-duration>
    <g:on-network-hang-timer>PT30S</g:on-network-hang-timer>
    <g:mcdata-allow-short-data-service>true</g:mcdata-allow-short-data-service>
    <g:mcdata-allow-file-distribution>false</g:mcdata-allow-file-distribution>
    <g:mcdata-on-network-max-data-size-for-SDS>1000</g:mcdata-on-network-max-data-size-for-SDS>
    <g:mcdata-on-network-max-data-size-for-FD>2000</g:mcdata-on-network-max-data-size-for-FD>
    <g:mcdata-on-network-max-data-size-auto-recv>0</g:mcdata-on-network-max-data-size-auto-recv>
    <g:protect-media>false</g:protect-media>
    <v:station number="4">Harbour <v:b>Road</v:b> 1</v:station>
  </list-service>
</group>
