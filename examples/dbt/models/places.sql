SELECT * FROM '../../fixtures/places.parquet'
