// Saves a drawing as a file that stands by itself: white, with its legend and axes, and no caption.
import { el, saveFile, svg } from "../common/dom.js";

const PIXELS_PER_INCH = 96;
const PNG_DOTS_PER_INCH = 600;
// An id may hold control characters, which would make the file invalid XML.
const NOT_XML = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

export function saveSvg(drawing, name) {
  saveFile(new Blob([fileText(drawing, name)], { type: "image/svg+xml" }), `${name}.svg`);
}

export async function savePng(drawing, name) {
  const source = `data:image/svg+xml,${encodeURIComponent(fileText(drawing, name))}`;
  const image = el("img", { src: source });
  await image.decode();
  const scale = PNG_DOTS_PER_INCH / PIXELS_PER_INCH;
  const canvas = el("canvas", { width: image.width * scale, height: image.height * scale });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  canvas.toBlob((blob) => saveFile(blob, `${name}.png`));
}

function fileText(drawing, name) {
  const size = { width: drawing.getAttribute("width"), height: drawing.getAttribute("height") };
  drawing.prepend(svg("title", {}, name), svg("rect", { ...size, fill: "white" }));
  // Drawing programs disagree on the size of a pixel, but not of a millimetre.
  for (const [side, pixels] of Object.entries(size)) {
    drawing.setAttribute(side, `${((pixels * 25.4) / PIXELS_PER_INCH).toFixed(1)}mm`);
  }
  const text = new XMLSerializer().serializeToString(drawing).replace(NOT_XML, "\ufffd");
  return `<?xml version="1.0" encoding="UTF-8"?>\n${text}\n`;
}
