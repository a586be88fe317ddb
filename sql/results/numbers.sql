SELECT part, cluster FROM {{ numbering }}
