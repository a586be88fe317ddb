SELECT DISTINCT cluster, g FROM {{ labelled }} WHERE cluster >= 0
