export const unique = (items) => [...new Set(items)];

export const distinct = (rows, column) => unique(rows.map((row) => row[column]));

/** A Map from each key to its rows, in the order in which the keys first appear. */
export function groupBy(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return groups;
}
