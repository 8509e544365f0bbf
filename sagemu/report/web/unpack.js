// The other half of packing.py.

async function unpackedArray({ packed, count, least, step, delta }) {
  const text = atob(packed), deflated = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) deflated[index] = text.charCodeAt(index);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const values = new Float64Array(count), perUnit = Math.round(1 / step);
  let total = 0;
  for (let index = 0; index < count; index++) {
    let code = 0;
    for (let at = planes.length - count + index; at >= 0; at -= count) code = code * 256 + planes[at];
    if (delta) code = total += code % 2 ? -(code + 1) / 2 : code / 2;
    // Dividing gives the nearest number to a decimal; multiplying by 0.1 does not.
    values[index] = code === 0 ? NaN : step < 1 ? (code - 1 + least) / perUnit : (code - 1 + least) * step;
  }
  return values;
}

/** Replace every packed array in the data by its values. */
async function unpack(data) {
  await Promise.all(Object.entries(data).map(async ([name, value]) => {
    if (typeof value?.packed === "string") data[name] = await unpackedArray(value);
    else if (value && typeof value === "object") await unpack(value);
  }));
  return data;
}

const embedded = (id) => JSON.parse(document.getElementById(id).textContent);
