<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented line, and the train that runs on it. -->
<G2B_ReplyPayload>
  <SegmentProfile SP_ID="harbour" SP_VersionMajor="1" SP_VersionMinor="0" SP_Length="1000">
    <SP_Zone><IM_ID>0085</IM_ID></SP_Zone>
    <SP_Points>
      <TimingPoint TP_ID="HAR" location="0"><TP_Name name="Harbour"/></TimingPoint>
    </SP_Points>
    <SP_Characteristics>
      <StaticSpeedProfile><StaticSpeedProfileStart SSP_Speed="80"/></StaticSpeedProfile>
      <Gradient>
        <GradientStart gradientValue="0" gradientDirection="Uphill"/>
        <GradientChange location="300" gradientValue="4" gradientDirection="Uphill"/>
        <GradientChange location="700" gradientValue="0" gradientDirection="Uphill"/>
      </Gradient>
    </SP_Characteristics>
  </SegmentProfile>
  <SegmentProfile SP_ID="market" SP_VersionMajor="1" SP_VersionMinor="0" SP_Length="1200">
    <SP_Zone><IM_ID>0085</IM_ID></SP_Zone>
    <SP_Points>
      <TimingPoint TP_ID="MKT" location="250"><TP_Name name="Old Market"/></TimingPoint>
    </SP_Points>
    <SP_Characteristics>
      <StaticSpeedProfile><StaticSpeedProfileStart SSP_Speed="80"/></StaticSpeedProfile>
      <Gradient>
        <GradientStart gradientValue="0" gradientDirection="Uphill"/>
        <GradientChange location="500" gradientValue="5" gradientDirection="Downhill"/>
        <GradientChange location="900" gradientValue="2" gradientDirection="Uphill"/>
      </Gradient>
    </SP_Characteristics>
  </SegmentProfile>
  <SegmentProfile SP_ID="river" SP_VersionMajor="1" SP_VersionMinor="0" SP_Length="900">
    <SP_Zone><IM_ID>0085</IM_ID></SP_Zone>
    <SP_Points>
      <TimingPoint TP_ID="RIV" location="800"><TP_Name name="Riverside"/></TimingPoint>
    </SP_Points>
    <SP_Characteristics>
      <StaticSpeedProfile><StaticSpeedProfileStart SSP_Speed="70"/></StaticSpeedProfile>
      <Gradient>
        <GradientStart gradientValue="3" gradientDirection="Uphill"/>
        <GradientChange location="500" gradientValue="0" gradientDirection="Uphill"/>
      </Gradient>
    </SP_Characteristics>
  </SegmentProfile>
  <TrainCharacteristics TC_ID="metro" TC_VersionMajor="1" TC_VersionMinor="0">
    <TC_RU_ID>1085</TC_RU_ID>
    <TC_Features trainMaxSpeed="80"/>
  </TrainCharacteristics>
</G2B_ReplyPayload>
