/**
 * The gallery's full view, and its keys. The address's fragment names the picture that is open.
 * This is no module, since a page that is opened as a file runs none, and must say why it is empty.
 */
"use strict";

/** A finger that goes so many pixels sideways turns the page. */
const SWIPE = 60;

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {Element} parent */
const pictureIn = (parent) => /** @type {HTMLElementTagNameMap["vqz-img"]} */ (parent.querySelector("vqz-img"));

const viewer = /** @type {HTMLDialogElement} */ (byId("viewer"));
const slider = /** @type {HTMLInputElement} */ (byId("frame"));
const [grid, stage] = [byId("grid"), byId("stage")];
const tiles = [...grid.querySelectorAll("a")];
let current = -1;

/** @param {number} index */
function show(index) {
  current = index;
  const [tile, thumbnail] = [tiles[index], pictureIn(tiles[index])];
  const [title, caption] = [tile.textContent ?? "", thumbnail.getAttribute("alt")];
  const picture = /** @type {typeof thumbnail} */ (thumbnail.cloneNode());
  picture.setAttribute("alt", caption || title);
  picture.setAttribute("loading", "eager");
  picture.addEventListener("error", ({ message }) => (byId("problem").textContent = `It cannot be shown: ${message}.`));
  stage.replaceChildren(picture);

  byId("name").textContent = title;
  byId("facts").textContent = `${index + 1} of ${tiles.length} · ${tile.dataset.facts}`;
  byId("caption").textContent = caption;
  byId("download").setAttribute("href", thumbnail.getAttribute("src") ?? "");
  byId("previous").setAttribute("aria-disabled", `${index === 0}`);
  byId("next").setAttribute("aria-disabled", `${index === tiles.length - 1}`);
  slider.max = `${Number(tile.dataset.frames) - 1}`;
  byId("frames").hidden = slider.max === "0";
  showFrame(0);
  zoom(false);
  if (!viewer.open) viewer.showModal();
  else if (!document.activeElement?.checkVisibility?.()) stage.focus();
}

/** @param {number} frame */
function showFrame(frame) {
  slider.value = `${frame}`;
  pictureIn(stage).setAttribute("frame", slider.value);
  byId("frame-name").textContent = `Frame ${slider.value.padStart(slider.max.length, "\u2007")}`;
  byId("problem").textContent = "";
}

/** @param {boolean} isActual */
function zoom(isActual) {
  stage.classList.toggle("actual", isActual);
  byId("zoom").setAttribute("aria-pressed", `${isActual}`);
  stage.scrollTo((stage.scrollWidth - stage.clientWidth) / 2, (stage.scrollHeight - stage.clientHeight) / 2);
  if (isActual) stage.focus(); // so that the arrows scroll
}

const isZoomed = () => stage.classList.contains("actual");

/** @param {number} index */
function turnTo(index) {
  if (!tiles[index] || index === current) return;
  history.replaceState(history.state, "", tiles[index].hash);
  show(index);
}

function followAddress() {
  const index = tiles.findIndex((tile) => tile.hash === location.hash);
  if (index >= 0) show(index);
  else viewer.close();
}

/**
 * The tile that a key leads to from another.
 * @param {string} key
 * @param {number} index
 * @param {number} columns
 * @returns {number | undefined}
 */
function neighbour(key, index, columns) {
  /** @type {Record<string, number>} */
  const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns };
  return key === "Home" ? 0 : key === "End" ? tiles.length - 1 : key in steps ? index + steps[key] : undefined;
}

/** @param {KeyboardEvent} event */
const isPlain = (event) => !(event.altKey || event.ctrlKey || event.metaKey);

grid.addEventListener("keydown", (event) => {
  const columns = getComputedStyle(grid).gridTemplateColumns.split(" ").length;
  const target = neighbour(event.key, tiles.indexOf(/** @type {HTMLAnchorElement} */ (event.target)), columns);
  if (target === undefined || !tiles[target] || !isPlain(event)) return;
  event.preventDefault();
  tiles[target].focus();
});

grid.addEventListener("click", (event) => {
  const tile = /** @type {Element} */ (event.target).closest("a");
  if (!tile || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  history.pushState("opened", "", tile.hash); // so that Back closes it, and closing it goes back
  followAddress();
});

// The event does not bubble.
grid.addEventListener(
  "error",
  ({ target }) => /** @type {Element} */ (target).closest("a")?.classList.add("failed"),
  true,
);

viewer.addEventListener("keydown", (event) => {
  if (!isPlain(event)) return;
  const { key } = event;
  const movesSomethingElse = isZoomed() || event.target === slider;
  if (key.toLowerCase() === "z") zoom(!isZoomed());
  else if (movesSomethingElse || neighbour(key, current, 0) === undefined) return;
  else if (key === "ArrowUp" || key === "ArrowDown") showFrame(slider.valueAsNumber + (key === "ArrowUp" ? -1 : 1));
  else turnTo(neighbour(key, current, 0) ?? current);
  event.preventDefault();
});

viewer.addEventListener("close", () => {
  if (viewer.open) return;
  stage.replaceChildren();
  tiles[current]?.focus();
  if (location.hash !== tiles[current]?.hash) return;
  if (history.state === "opened") history.back();
  else history.replaceState(null, "", location.pathname + location.search);
});

/** @type {Touch | null} */
let touched = null;
stage.addEventListener("touchstart", ({ touches }) => (touched = touches.length === 1 ? touches[0] : null), {
  passive: true,
});
stage.addEventListener("touchend", ({ changedTouches: [end] }) => {
  if (!touched || isZoomed() || (visualViewport?.scale ?? 1) > 1.01) return;
  const [across, down] = [end.clientX - touched.clientX, end.clientY - touched.clientY];
  if (Math.abs(across) > Math.max(SWIPE, 2 * Math.abs(down))) turnTo(current - Math.sign(across));
});

stage.addEventListener("dblclick", () => zoom(!isZoomed()));
slider.addEventListener("input", () => showFrame(slider.valueAsNumber));
byId("zoom").addEventListener("click", () => zoom(!isZoomed()));
byId("previous").addEventListener("click", () => turnTo(current - 1));
byId("next").addEventListener("click", () => turnTo(current + 1));
byId("close").addEventListener("click", () => viewer.close());
addEventListener("popstate", followAddress);

history.scrollRestoration = "manual"; // closing the view scrolls to its tile
byId("unserved").hidden = location.protocol !== "file:";
followAddress();
