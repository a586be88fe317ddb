-- Each group once. NULL is a group like any other.
SELECT DISTINCT {{ groups | each }}
FROM {{ points }}
