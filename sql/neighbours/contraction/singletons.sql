-- Each node as a part of its own.
SELECT node, node AS part FROM {{ nodes }}
