<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">
  <Report ReportID="last" ReportType="NonEmergency"><CurrentLocation/></Report>
</location-info>
