<?xml version="1.0" encoding="UTF-8"?>
<!-- Sent 30 s after the departure: a restriction before Riverside, and more time for it. -->
<JourneyProfile JP_Status="Update" JP_Version="2">
  <TrainIdentification>
    <OTN_ID>
      <teltsi_Company>1085</teltsi_Company>
      <teltsi_OperationalTrainNumber>7</teltsi_OperationalTrainNumber>
      <teltsi_StartDate>2026-12-21</teltsi_StartDate>
    </OTN_ID>
  </TrainIdentification>
  <SegmentProfileReference SP_ID="river" SP_VersionMajor="1" SP_VersionMinor="0">
    <SP_Zone><IM_ID>0085</IM_ID></SP_Zone>
    <TimingPointConstraints TP_StopSkipPass="Stopping_Point" TP_latestArrivalTime="2026-12-21T08:04:25Z">
      <TimingPointReference><TP_ID_Reference TP_ID="RIV"/></TimingPointReference>
    </TimingPointConstraints>
    <TemporaryConstraints temporaryConstraintType="ASR" startEndQualifier="StartsEnds" startLocation="0" endLocation="200">
      <AdditionalSpeedRestriction ASR_Speed="40"/>
    </TemporaryConstraints>
  </SegmentProfileReference>
</JourneyProfile>
