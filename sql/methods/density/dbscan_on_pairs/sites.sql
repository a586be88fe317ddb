-- What each site weighs.
SELECT site, sum(mass) AS mass FROM {{ members }} GROUP BY site
