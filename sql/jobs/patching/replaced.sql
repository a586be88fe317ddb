SELECT cluster FROM {{ affected }} UNION ALL SELECT cluster FROM {{ carried }}
