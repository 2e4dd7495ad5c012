<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy">
  <cp:ruleset><cp:rule id="rights"><cp:actions>
    <allow-private-call>true</allow-private-call>
    <allow-emergency-private-call>true</allow-emergency-private-call>
  </cp:actions></cp:rule></cp:ruleset>
</mcptt-user-profile>
