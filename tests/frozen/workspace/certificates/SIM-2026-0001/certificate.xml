<?xml version='1.0' encoding='UTF-8'?>
<dcc:digitalCalibrationCertificate xmlns:dcc="https://ptb.de/dcc" xmlns:si="https://ptb.de/si" schemaVersion="3.3.0">
  <dcc:administrativeData>
    <dcc:dccSoftware>
      <dcc:software>
        <dcc:name>
          <dcc:content lang="en">labcal</dcc:content>
        </dcc:name>
        <dcc:release>0.1.0</dcc:release>
      </dcc:software>
    </dcc:dccSoftware>
    <dcc:coreData>
      <dcc:countryCodeISO3166_1>ZZ</dcc:countryCodeISO3166_1>
      <dcc:usedLangCodeISO639_1>en</dcc:usedLangCodeISO639_1>
      <dcc:mandatoryLangCodeISO639_1>en</dcc:mandatoryLangCodeISO639_1>
      <dcc:uniqueIdentifier>SIMULATED SIM-2026-0001</dcc:uniqueIdentifier>
      <dcc:beginPerformanceDate>2026-12-21</dcc:beginPerformanceDate>
      <dcc:endPerformanceDate>2026-12-21</dcc:endPerformanceDate>
      <dcc:performanceLocation>laboratory</dcc:performanceLocation>
      <dcc:issueDate>2026-12-21</dcc:issueDate>
    </dcc:coreData>
    <dcc:items>
      <dcc:item>
        <dcc:name>
          <dcc:content lang="en">Piezoelectric accelerometer</dcc:content>
        </dcc:name>
        <dcc:model>Piezoelectric accelerometer</dcc:model>
        <dcc:identifications>
          <dcc:identification refType="basic_serialNo">
            <dcc:issuer>manufacturer</dcc:issuer>
            <dcc:value>0002</dcc:value>
            <dcc:name>
              <dcc:content lang="en">Serial number</dcc:content>
            </dcc:name>
          </dcc:identification>
        </dcc:identifications>
      </dcc:item>
    </dcc:items>
    <dcc:calibrationLaboratory>
      <dcc:contact>
        <dcc:name>
          <dcc:content lang="en">Example Calibration Laboratory</dcc:content>
        </dcc:name>
        <dcc:location>
          <dcc:further>
            <dcc:content lang="en">Vibration section
Street, town</dcc:content>
          </dcc:further>
        </dcc:location>
      </dcc:contact>
    </dcc:calibrationLaboratory>
    <dcc:respPersons>
      <dcc:respPerson>
        <dcc:person>
          <dcc:name>
            <dcc:content lang="en">Head of laboratory</dcc:content>
          </dcc:name>
        </dcc:person>
        <dcc:role>Approver</dcc:role>
        <dcc:mainSigner>true</dcc:mainSigner>
      </dcc:respPerson>
    </dcc:respPersons>
    <dcc:customer>
      <dcc:name>
        <dcc:content lang="en">Example customer</dcc:content>
      </dcc:name>
      <dcc:location>
        <dcc:further>
          <dcc:content lang="en">Street, town</dcc:content>
        </dcc:further>
      </dcc:location>
    </dcc:customer>
    <dcc:statements>
      <dcc:statement refType="labcal_simulated">
        <dcc:declaration>
          <dcc:content lang="en">SIMULATED: these data come from a simulated bench, and describe no real item.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement refType="basic_metrologicallyTraceableToSI">
        <dcc:declaration>
          <dcc:content lang="en">The results are traceable to the SI through the calibrations of the instruments listed.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement refType="labcal_uncertainty">
        <dcc:declaration>
          <dcc:content lang="en">U is the standard uncertainty, evaluated after the GUM (JCGM 100), multiplied by the coverage factor k, for a coverage probability of about 95 %. It is rounded up. The results hold for this item, at the time and under the conditions given.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement refType="labcal_validity">
        <dcc:declaration>
          <dcc:content lang="en">This certificate may be reproduced only in full, and is not valid without a signature.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement refType="labcal_remark">
        <dcc:declaration>
          <dcc:content lang="en">The reference (serial REF-1) is calibrated by reference.csv.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement refType="labcal_remark">
        <dcc:declaration>
          <dcc:content lang="en">Reference accelerometer: the values are from certificate SIM-CAL-4 of 2000-01-01, from Simulated laboratory. They were 9851 days old.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement refType="labcal_remark">
        <dcc:declaration>
          <dcc:content lang="en">The result rests on revision 1, saved by Operator 2 on 2026-12-21. Reason: Log book</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement refType="labcal_remark">
        <dcc:declaration>
          <dcc:content lang="en">At 160 Hz: one or more records were set aside.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement refType="labcal_remark">
        <dcc:declaration>
          <dcc:content lang="en">One record was excluded: door slammed</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement refType="labcal_remark">
        <dcc:declaration>
          <dcc:content lang="en">The raw data were reprocessed with the setting “reference calibration” naming another file.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement refType="labcal_rawData">
        <dcc:declaration>
          <dcc:content lang="en">SHA-256 of the raw data: 64f23195b9b0353ee6c48a0a45ffb679c1565292cd8f59cb5d7de767c46180a4</dcc:content>
        </dcc:declaration>
      </dcc:statement>
    </dcc:statements>
  </dcc:administrativeData>
  <dcc:measurementResults>
    <dcc:measurementResult>
      <dcc:name>
        <dcc:content lang="en">Comparison with a reference accelerometer (ISO 16063-21)</dcc:content>
      </dcc:name>
      <dcc:usedMethods>
        <dcc:usedMethod>
          <dcc:name>
            <dcc:content lang="en">Comparison with a reference accelerometer (ISO 16063-21)</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Amplitudes are peak values. The phase is that of the output minus that of the input; a lag is negative. The distortion is the rms of the output's harmonics over that of its fundamental. The deviation is from the magnitude at 160 Hz.</dcc:content>
          </dcc:description>
        </dcc:usedMethod>
      </dcc:usedMethods>
      <dcc:measuringEquipments>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">Climate: FLUKE 1620A</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Calibrated by: Simulated laboratory
Calibration date: 2000-01-01
Calibration due: 2099-12-31</dcc:content>
          </dcc:description>
          <dcc:certificate>
            <dcc:referral>
              <dcc:content lang="en">Calibration certificate, issued by Simulated laboratory</dcc:content>
            </dcc:referral>
            <dcc:referralID>SIM-CAL-3</dcc:referralID>
            <dcc:procedure>not stated</dcc:procedure>
            <dcc:value>not stated</dcc:value>
          </dcc:certificate>
          <dcc:identifications>
            <dcc:identification refType="basic_serialNo">
              <dcc:issuer>manufacturer</dcc:issuer>
              <dcc:value>SIM-DEWK</dcc:value>
              <dcc:name>
                <dcc:content lang="en">Serial number</dcc:content>
              </dcc:name>
            </dcc:identification>
          </dcc:identifications>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">Generator: Agilent Technologies 33511B</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Calibrated by: Simulated laboratory
Calibration date: 2000-01-01
Calibration due: 2099-12-31</dcc:content>
          </dcc:description>
          <dcc:certificate>
            <dcc:referral>
              <dcc:content lang="en">Calibration certificate, issued by Simulated laboratory</dcc:content>
            </dcc:referral>
            <dcc:referralID>SIM-CAL-1</dcc:referralID>
            <dcc:procedure>not stated</dcc:procedure>
            <dcc:value>not stated</dcc:value>
          </dcc:certificate>
          <dcc:identifications>
            <dcc:identification refType="basic_serialNo">
              <dcc:issuer>manufacturer</dcc:issuer>
              <dcc:value>SIM-SINE</dcc:value>
              <dcc:name>
                <dcc:content lang="en">Serial number</dcc:content>
              </dcc:name>
            </dcc:identification>
          </dcc:identifications>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">Digitiser (card): NI Simulated card</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Calibrated by: Simulated laboratory
Calibration date: 2000-01-01
Calibration due: 2099-12-31</dcc:content>
          </dcc:description>
          <dcc:certificate>
            <dcc:referral>
              <dcc:content lang="en">Calibration certificate, issued by Simulated laboratory</dcc:content>
            </dcc:referral>
            <dcc:referralID>SIM-CAL-2</dcc:referralID>
            <dcc:procedure>not stated</dcc:procedure>
            <dcc:value>not stated</dcc:value>
          </dcc:certificate>
          <dcc:identifications>
            <dcc:identification refType="basic_serialNo">
              <dcc:issuer>manufacturer</dcc:issuer>
              <dcc:value>51A</dcc:value>
              <dcc:name>
                <dcc:content lang="en">Serial number</dcc:content>
              </dcc:name>
            </dcc:identification>
          </dcc:identifications>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">Reference accelerometer</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Calibrated by: Simulated laboratory
Calibration date: 2000-01-01
Calibration due: 2099-12-31</dcc:content>
          </dcc:description>
          <dcc:certificate>
            <dcc:referral>
              <dcc:content lang="en">Calibration certificate, issued by Simulated laboratory</dcc:content>
            </dcc:referral>
            <dcc:referralID>SIM-CAL-4</dcc:referralID>
            <dcc:procedure>not stated</dcc:procedure>
            <dcc:value>not stated</dcc:value>
          </dcc:certificate>
          <dcc:identifications>
            <dcc:identification refType="basic_serialNo">
              <dcc:issuer>manufacturer</dcc:issuer>
              <dcc:value>REF-1</dcc:value>
              <dcc:name>
                <dcc:content lang="en">Serial number</dcc:content>
              </dcc:name>
            </dcc:identification>
          </dcc:identifications>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">Charge amplifier</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Calibrated by: Simulated laboratory
Calibration date: 2000-01-01
Calibration due: 2099-12-31</dcc:content>
          </dcc:description>
          <dcc:certificate>
            <dcc:referral>
              <dcc:content lang="en">Calibration certificate, issued by Simulated laboratory</dcc:content>
            </dcc:referral>
            <dcc:referralID>SIM-CAL-5</dcc:referralID>
            <dcc:procedure>not stated</dcc:procedure>
            <dcc:value>not stated</dcc:value>
          </dcc:certificate>
          <dcc:identifications>
            <dcc:identification refType="basic_serialNo">
              <dcc:issuer>manufacturer</dcc:issuer>
              <dcc:value>SIM-CHARGE</dcc:value>
              <dcc:name>
                <dcc:content lang="en">Serial number</dcc:content>
              </dcc:name>
            </dcc:identification>
          </dcc:identifications>
        </dcc:measuringEquipment>
      </dcc:measuringEquipments>
      <dcc:influenceConditions>
        <dcc:influenceCondition refType="basic_temperature">
          <dcc:name>
            <dcc:content lang="en">Air temperature</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:quantity>
              <dcc:name>
                <dcc:content lang="en">Lowest</dcc:content>
              </dcc:name>
              <si:real>
                <si:value>23.0</si:value>
                <si:unit>\degreecelsius</si:unit>
              </si:real>
            </dcc:quantity>
            <dcc:quantity>
              <dcc:name>
                <dcc:content lang="en">Highest</dcc:content>
              </dcc:name>
              <si:real>
                <si:value>23.0</si:value>
                <si:unit>\degreecelsius</si:unit>
              </si:real>
            </dcc:quantity>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition refType="basic_humidityRelative">
          <dcc:name>
            <dcc:content lang="en">Relative humidity</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:quantity>
              <dcc:name>
                <dcc:content lang="en">Lowest</dcc:content>
              </dcc:name>
              <si:real>
                <si:value>45.0</si:value>
                <si:unit>\percent</si:unit>
              </si:real>
            </dcc:quantity>
            <dcc:quantity>
              <dcc:name>
                <dcc:content lang="en">Highest</dcc:content>
              </dcc:name>
              <si:real>
                <si:value>45.0</si:value>
                <si:unit>\percent</si:unit>
              </si:real>
            </dcc:quantity>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition>
          <dcc:name>
            <dcc:content lang="en">Bench</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">Simulated small shaker</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition>
          <dcc:name>
            <dcc:content lang="en">Shaker</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">Air-bearing calibration shaker</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition>
          <dcc:name>
            <dcc:content lang="en">Power amplifier</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">Power amplifier, current mode</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition refType="vibration_mountingConditions">
          <dcc:name>
            <dcc:content lang="en">Orientation</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">Vertical, on the reference</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition refType="vibration_mountingConditions">
          <dcc:name>
            <dcc:content lang="en">Amplifier and gain</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">Charge amplifier</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition>
          <dcc:name>
            <dcc:content lang="en">Charge amplifier</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">10 mV/pC</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
      </dcc:influenceConditions>
      <dcc:results>
        <dcc:result refType="vibration_chargeTransferFunction">
          <dcc:name>
            <dcc:content lang="en">Sensitivity S</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Sensitivity S</dcc:content>
          </dcc:description>
          <dcc:data>
            <dcc:list refType="basic_1IndexTable">
              <dcc:quantity refType="vibration_frequency basic_nominalValue basic_tableIndex0">
                <dcc:name>
                  <dcc:content lang="en">Frequency</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>160</si:valueXMLList>
                  <si:unitXMLList>\hertz</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="vibration_magnitudeTransferCoefCharge vibration_magnitude">
                <dcc:name>
                  <dcc:content lang="en">Magnitude</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>1.0124</si:valueXMLList>
                  <si:unitXMLList>\pico\coulomb\per\metre\second\tothe{-2}</si:unitXMLList>
                  <si:measurementUncertaintyUnivariateXMLList>
                    <si:expandedMUXMLList>
                      <si:valueExpandedMUXMLList>0.00293596</si:valueExpandedMUXMLList>
                      <si:coverageFactorXMLList>2</si:coverageFactorXMLList>
                      <si:coverageProbabilityXMLList>0.95</si:coverageProbabilityXMLList>
                    </si:expandedMUXMLList>
                  </si:measurementUncertaintyUnivariateXMLList>
                </si:realListXMLList>
                <dcc:relativeUncertainty>
                  <dcc:relativeUncertaintyXmlList>
                    <si:valueXMLList>0.29</si:valueXMLList>
                    <si:unitXMLList>\percent</si:unitXMLList>
                  </dcc:relativeUncertaintyXmlList>
                </dcc:relativeUncertainty>
              </dcc:quantity>
              <dcc:quantity refType="vibration_phase">
                <dcc:name>
                  <dcc:content lang="en">Phase, output minus input</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>-0.01</si:valueXMLList>
                  <si:unitXMLList>\degree</si:unitXMLList>
                  <si:measurementUncertaintyUnivariateXMLList>
                    <si:expandedMUXMLList>
                      <si:valueExpandedMUXMLList>0.21</si:valueExpandedMUXMLList>
                      <si:coverageFactorXMLList>2</si:coverageFactorXMLList>
                      <si:coverageProbabilityXMLList>0.95</si:coverageProbabilityXMLList>
                    </si:expandedMUXMLList>
                  </si:measurementUncertaintyUnivariateXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="vibration_accelerationAmplitude basic_nominalValue">
                <dcc:name>
                  <dcc:content lang="en">Amplitude</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>20</si:valueXMLList>
                  <si:unitXMLList>\metre\second\tothe{-2}</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="labcal_distortion">
                <dcc:name>
                  <dcc:content lang="en">Distortion</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>0.54</si:valueXMLList>
                  <si:unitXMLList>\percent</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:measurementMetaData>
                <dcc:metaData>
                  <dcc:name>
                    <dcc:content lang="en">Additional information</dcc:content>
                  </dcc:name>
                  <dcc:data>
                    <dcc:quantity>
                      <dcc:name>
                        <dcc:content lang="en">Deviation</dcc:content>
                      </dcc:name>
                      <si:realListXMLList>
                        <si:valueXMLList>0.00</si:valueXMLList>
                        <si:unitXMLList>\percent</si:unitXMLList>
                      </si:realListXMLList>
                    </dcc:quantity>
                  </dcc:data>
                </dcc:metaData>
              </dcc:measurementMetaData>
            </dcc:list>
          </dcc:data>
        </dcc:result>
        <dcc:result refType="labcal_budget">
          <dcc:name>
            <dcc:content lang="en">Uncertainty budgets</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">The origin of a row is one of: measured in this calibration, stated by the laboratory, taken from a certificate, or assumed by the software. Each budget gives the share of the variance that rests on assumed values.</dcc:content>
          </dcc:description>
          <dcc:data>
            <dcc:list>
              <dcc:name>
                <dcc:content lang="en">Standard uncertainties of the magnitude at 160 Hz</dcc:content>
              </dcc:name>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">voltage measurement (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.020</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">reference drift (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.050</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">filtering (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.0050</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">transverse and rocking motion (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.050</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">relative motion and mass loading (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.030</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">temperature (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.030</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">cable and mounting (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.030</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">reference calibration (Type B, normal, certificate)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.10</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">reference interpolation (Type B, normal, certificate)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">conditioner gain (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.050</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">channel delay (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">hum and noise (Type A, normal, measured)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.0022</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">reference noise (Type A, normal, measured)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.0016</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">repeatability (Type A, normal, measured)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">Combined</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.14</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">Degrees of freedom</dcc:content>
                </dcc:name>
                <dcc:noQuantity>
                  <dcc:content lang="en">infinite</dcc:content>
                </dcc:noQuantity>
              </dcc:quantity>
              <dcc:quantity refType="labcal_assumedShare">
                <dcc:name>
                  <dcc:content lang="en">Assumed share of the variance</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>51.5</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
            </dcc:list>
            <dcc:list>
              <dcc:name>
                <dcc:content lang="en">Standard uncertainties of the phase at 160 Hz</dcc:content>
              </dcc:name>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">voltage measurement (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">reference drift (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.010</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">filtering (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.0030</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">transverse and rocking motion (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.020</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">relative motion and mass loading (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.020</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">temperature (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">cable and mounting (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.010</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">reference calibration (Type B, normal, certificate)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.10</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">reference interpolation (Type B, normal, certificate)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">conditioner gain (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">channel delay (Type B, normal, assumed)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.0012</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">hum and noise (Type A, normal, measured)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.0012</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">reference noise (Type A, normal, measured)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.0009</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">repeatability (Type A, normal, measured)</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">Combined</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>0.10</si:value>
                  <si:unit>\degree</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">Degrees of freedom</dcc:content>
                </dcc:name>
                <dcc:noQuantity>
                  <dcc:content lang="en">infinite</dcc:content>
                </dcc:noQuantity>
              </dcc:quantity>
              <dcc:quantity refType="labcal_assumedShare">
                <dcc:name>
                  <dcc:content lang="en">Assumed share of the variance</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>9.2</si:value>
                  <si:unit>\percent</si:unit>
                </si:real>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
      </dcc:results>
    </dcc:measurementResult>
  </dcc:measurementResults>
</dcc:digitalCalibrationCertificate>
