<?xml version="1.0" encoding="UTF-8"?>
<!-- The ground side moves these times to the present. -->
<JourneyProfile JP_Status="Valid" JP_Version="1">
  <TrainIdentification>
    <OTN_ID>
      <teltsi_Company>1085</teltsi_Company>
      <teltsi_OperationalTrainNumber>7</teltsi_OperationalTrainNumber>
      <teltsi_StartDate>2026-12-21</teltsi_StartDate>
    </OTN_ID>
  </TrainIdentification>
  <SegmentProfileReference SP_ID="harbour" SP_VersionMajor="1" SP_VersionMinor="0">
    <SP_Zone><IM_ID>0085</IM_ID></SP_Zone>
    <TimingPointConstraints TP_StopSkipPass="Stopping_Point" TP_latestArrivalTime="2026-12-21T07:59:00Z">
      <TimingPointReference><TP_ID_Reference TP_ID="HAR"/></TimingPointReference>
      <StoppingPointDepartureDetails departureTime="2026-12-21T08:00:00Z"/>
    </TimingPointConstraints>
    <TrainCharacteristicsRef TC_ID="metro" TC_VersionMajor="1" TC_VersionMinor="0" location="0">
      <TC_RU_ID>1085</TC_RU_ID>
    </TrainCharacteristicsRef>
  </SegmentProfileReference>
  <SegmentProfileReference SP_ID="market" SP_VersionMajor="1" SP_VersionMinor="0">
    <SP_Zone><IM_ID>0085</IM_ID></SP_Zone>
    <TimingPointConstraints TP_StopSkipPass="Stopping_Point" TP_latestArrivalTime="2026-12-21T08:01:37Z">
      <TimingPointReference><TP_ID_Reference TP_ID="MKT"/></TimingPointReference>
      <StoppingPointDepartureDetails departureTime="2026-12-21T08:02:00Z"/>
    </TimingPointConstraints>
  </SegmentProfileReference>
  <SegmentProfileReference SP_ID="river" SP_VersionMajor="1" SP_VersionMinor="0">
    <SP_Zone><IM_ID>0085</IM_ID></SP_Zone>
    <TimingPointConstraints TP_StopSkipPass="Stopping_Point" TP_latestArrivalTime="2026-12-21T08:04:10Z">
      <TimingPointReference><TP_ID_Reference TP_ID="RIV"/></TimingPointReference>
    </TimingPointConstraints>
  </SegmentProfileReference>
</JourneyProfile>
