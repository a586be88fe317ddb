SELECT a.rid AS one, b.rid AS other
FROM {{ left }} AS a
JOIN {{ right }} AS b ON b.g = a.g{{ ' AND a.rid < b.rid' if half }}
