SELECT count(*) FROM {{ old }} WHERE cluster IN (SELECT cluster FROM {{ clusters }})
