europe:
  target: local
  outputs:
    local:
      type: duckdb
      path: europe.duckdb
