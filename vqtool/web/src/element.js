/** `<vqz-img>`. It has the size of the full picture, and an `<img>` inside it shows what has been decoded. */

import { VqzError } from "./errors.js";
import { open } from "./file.js";
import { MAX_SCALE } from "./header.js";
import { load } from "./loading.js";

/** @import { RenderOptions, VqzImage as Interface } from "../dist/vqz.js" */
/** @import { OpenFile } from "./file.js" */
/** @import { Detail } from "./loading.js" */

const STYLE = `
  :host { display: inline-block; overflow: clip; min-width: 0; min-height: 0 }
  :host([hidden]) { display: none }
  img { display: block; width: 100%; height: 100%; object-fit: inherit; object-position: inherit }
`;
/** A lazy picture loads once it is within this share of the window from being seen. */
const NEAR = "50%";
/** A change to any of these starts the file afresh. */
const OPENING_ATTRIBUTES = ["src", "codebooks", "max-pixels"];

/** A worker has no elements, and loads this module too. */
const Base = globalThis.HTMLElement ?? Object;

/** @implements {Interface} */
export class VqzImage extends Base {
  static observedAttributes = [...OPENING_ATTRIBUTES, "frame", "range", "alt", "width", "height", "loading"];

  #image = document.createElement("img");
  /** The alt text, for when there is no picture to show. */
  #text = document.createElement("span");
  #sheet = new CSSStyleSheet();
  #nearness = new IntersectionObserver((entries) => this.#moved(entries), { rootMargin: NEAR });
  #resizing = new ResizeObserver(() => this.#update());
  #zoomed = () => this.#update();
  #isNear = false;

  /** @type {OpenFile | null} */
  #file = null;
  #natural = { width: 0, height: 0, frames: 0 };
  /** @type {AbortController | null} Of the load that is running. */
  #running = null;
  /** @type {Detail | null} */
  #shown = null;
  /** The scale for which the last load ended. */
  #reached = Infinity;
  /** @type {VqzError | null} */
  #error = null;

  constructor() {
    super();
    const root = this.attachShadow({ mode: "open" });
    root.adoptedStyleSheets = [this.#sheet];
    root.append(this.#image, this.#text);
    this.#image.part.add("image");
    this.#restyle();
  }

  get src() {
    const address = this.getAttribute("src") ?? "";
    return Object.assign(document.createElement("a"), address && { href: address }).href;
  }
  set src(address) {
    this.setAttribute("src", address);
  }
  get alt() {
    return this.getAttribute("alt") ?? "";
  }
  set alt(text) {
    this.setAttribute("alt", text);
  }
  get frame() {
    return Number(this.getAttribute("frame"));
  }
  set frame(number) {
    this.setAttribute("frame", `${number}`);
  }
  get naturalWidth() {
    return this.#natural.width;
  }
  get naturalHeight() {
    return this.#natural.height;
  }
  get frames() {
    return this.#natural.frames;
  }
  get layers() {
    return this.#shown?.layers ?? 0;
  }
  get complete() {
    return !this.getAttribute("src") || Boolean(this.#error) || (!this.#running && this.#reached < Infinity);
  }
  get error() {
    return this.#error;
  }

  connectedCallback() {
    // A script may have set these before the element was defined.
    for (const name of ["src", "alt", "frame"].filter((own) => Object.hasOwn(this, own))) {
      const value = Reflect.get(this, name);
      Reflect.deleteProperty(this, name);
      Reflect.set(this, name, value);
    }
    this.#nearness.observe(this);
    this.#resizing.observe(this);
    visualViewport?.addEventListener("resize", this.#zoomed);
    this.#update();
  }

  disconnectedCallback() {
    this.#nearness.disconnect();
    this.#resizing.disconnect();
    visualViewport?.removeEventListener("resize", this.#zoomed);
    this.#isNear = false;
    this.#stop();
    URL.revokeObjectURL(this.#image.src); // the <img> keeps its picture
  }

  /**
   * @param {string} name
   * @param {string | null} before
   * @param {string | null} value
   */
  attributeChangedCallback(name, before, value) {
    if (name === "alt") {
      if (value === null) this.#image.removeAttribute("alt");
      else this.#image.alt = value;
      this.#text.textContent = value;
      return;
    }
    if (value === before && !this.#error) return;
    const opens = OPENING_ATTRIBUTES.includes(name);
    if (opens || name === "frame" || name === "range") {
      this.#stop();
      this.#shown = this.#error = null;
      this.#reached = Infinity;
    }
    if (opens) {
      this.#file = null;
      this.#natural = { width: 0, height: 0, frames: 0 };
      this.#clear();
    }
    this.#restyle();
    queueMicrotask(() => this.#update()); // by then a script has set the other attributes too
  }

  /** @param {IntersectionObserverEntry[]} entries */
  #moved(entries) {
    this.#isNear = entries[entries.length - 1].isIntersecting;
    if (this.#isWanted) this.#update();
    else this.#stop();
  }

  get #isWanted() {
    return this.isConnected && (this.#isNear || this.getAttribute("loading") === "eager");
  }

  #stop() {
    this.#running?.abort();
    this.#running = null;
  }

  #clear() {
    URL.revokeObjectURL(this.#image.src);
    this.#image.removeAttribute("src");
  }

  /** A page's own rules override these, as they do an `<img>`'s attributes and natural size. */
  #restyle() {
    const [width, height] = ["width", "height"].map((name) => parseInt(this.getAttribute(name) ?? ""));
    const [across, down] = this.naturalWidth ? [this.naturalWidth, this.naturalHeight] : [width, height];
    const isBlank = !this.#image.hasAttribute("src");
    const showsText = isBlank && this.#error;
    const rules = [
      width >= 0 && `width: ${width}px`,
      height >= 0 && `height: ${height}px`,
      across > 0 && down > 0 && `aspect-ratio: ${across} / ${down}`,
      (!showsText || this.naturalWidth) && "contain: size",
      `contain-intrinsic-size: ${this.naturalWidth}px ${this.naturalHeight}px`,
    ];
    const hiding = showsText ? "img { display: none }" : `span { display: none } img { opacity: ${isBlank ? 0 : 1} }`;
    this.#sheet.replaceSync(`${STYLE} :host { ${rules.filter(Boolean).join(";")} } ${hiding}`);
  }

  /** The largest scale that has a pixel for each of the screen's. */
  #neededScale() {
    const fit = getComputedStyle(this).objectFit;
    if (fit === "none") return 0;
    const density = devicePixelRatio * (visualViewport?.scale ?? 1);
    /** @type {(shown: number, natural: number) => number} A box's size is rounded, so half a pixel is spared. */
    const share = (shown, natural) => (Math.max(shown - 0.5, 0) * density) / natural;
    const shares = [
      share(this.#image.clientWidth, this.naturalWidth),
      share(this.#image.clientHeight, this.naturalHeight),
    ];
    const needed = fit === "contain" || fit === "scale-down" ? Math.min(...shares) : Math.max(...shares);
    return Math.min(Math.max(Math.floor(-Math.log2(needed)), 0), MAX_SCALE);
  }

  async #update() {
    if (this.#running || this.#error || !this.#isWanted || !this.getAttribute("src")) return;
    if (this.#reached < Infinity && this.#reached <= this.#neededScale()) return;
    const { signal } = (this.#running = new AbortController());
    const isFirst = this.#reached === Infinity;
    try {
      const reached = await this.#load(signal);
      signal.throwIfAborted();
      this.#reached = reached;
    } catch (error) {
      if (!signal.aborted) this.#fail(error);
      return;
    }
    this.#running = null;
    if (isFirst) this.dispatchEvent(new Event("load"));
    this.#update();
  }

  /**
   * @param {AbortSignal} signal
   * @returns {Promise<number>} The scale that it loaded for.
   */
  async #load(signal) {
    const codebooks = this.getAttribute("codebooks") ?? undefined;
    const maxPixels = Number(this.getAttribute("max-pixels") ?? Infinity);
    const file = this.#file ?? (await open(this.src, { codebooks, maxPixels, signal }));
    try {
      const coded = await file.coded(this.frame, signal);
      signal.throwIfAborted();
      this.#file = file;
      this.#natural = { width: coded.header.width, height: coded.header.height, frames: file.frames };
      this.#restyle();
      const scale = this.#neededScale();
      const view = { scale, range: this.#range(), shown: this.#shown, show: this.#show.bind(this, signal) };
      await load(file, this.frame, coded, view, signal);
      // A grid of many pictures would keep every file. The browser's cache has it, if the picture grows.
      if (coded.isWhole && file.frames === 1 && !signal.aborted) this.#file = null;
      return scale;
    } finally {
      file.rest();
    }
  }

  /** @returns {RenderOptions["range"]} */
  #range() {
    const text = this.getAttribute("range")?.trim();
    if (!text || text === "auto") return text ? "auto" : undefined;
    const [black, white, ...rest] = text.split(/[\s,]+/).map(Number);
    if (rest.length || !Number.isFinite(white - black) || black === white) {
      throw new VqzError("argument", 'range must be "auto", or the two samples that show as black and white');
    }
    return [black, white];
  }

  /**
   * The picture before stays until this one is ready to be drawn.
   * @param {AbortSignal} signal
   * @param {Blob} png
   * @param {Detail} detail
   * @param {string[]} warnings
   */
  async #show(signal, png, detail, warnings) {
    const next = /** @type {HTMLImageElement} */ (this.#image.cloneNode());
    next.src = URL.createObjectURL(png);
    // Chromium declines to decode a very large picture ahead of time, and still shows it.
    await next.decode().catch(() => {});
    if (signal.aborted || !next.naturalWidth) {
      URL.revokeObjectURL(next.src);
      throw signal.reason ?? new VqzError("limit", "the browser cannot show a picture of this size");
    }
    if (this.hasAttribute("alt")) next.alt = this.alt;
    URL.revokeObjectURL(this.#image.src);
    this.#image.replaceWith(next);
    this.#image = next;
    if (!this.#shown) for (const warning of warnings) console.warn(`${this.src}: ${warning}`);
    this.#shown = detail;
    this.#restyle();
    this.dispatchEvent(new Event("progress"));
  }

  /** @param {unknown} error */
  #fail(error) {
    this.#stop();
    this.#error = error instanceof VqzError ? error : new VqzError("limit", `the decoder gave up: ${error}`);
    if (!this.#shown) this.#clear();
    this.#restyle();
    console.error(`${this.src}: ${this.#error.message}`);
    this.dispatchEvent(new ErrorEvent("error", { error: this.#error, message: this.#error.message }));
  }
}
