SELECT count(*) FROM parquet_kv_metadata({{ sql.text(path) }}) WHERE key = 'ARROW:schema'
