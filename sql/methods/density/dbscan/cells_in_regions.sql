-- The core cells, each with its part so far and the region of its low corner.
SELECT c.*, p.part, {{ regions.key('lo_') }} AS region
FROM {{ nodes }} AS c
JOIN {{ parts }} AS p ON p.node = c.node
