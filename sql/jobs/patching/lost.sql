SELECT count(reach), count(*) FROM {{ old }} WHERE cluster IN (SELECT cluster FROM {{ affected }})
