<PAMDataset>
  <PAMRasterBand band="1">
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">700</MDI>
      <MDI key="STATISTICS_MEAN">488.42019099591</MDI>
      <MDI key="STATISTICS_MINIMUM">300</MDI>
      <MDI key="STATISTICS_STDDEV">140.99634055788</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
