// One title in a video element: where it is, and how it gets to another time, speed, language or quality.
import { local } from "./api.js";

const STEP_MS = 250;
// A browser's own player begins no nearer to the live edge than three segments.
const BEHIND_EDGE_S = 6;

export class Playback {
  /**
   * @param {HTMLVideoElement} video
   * @param {import("./api.js").Title} title
   * @param {import("./api.js").Urls} urls
   */
  constructor(video, title, urls) {
    this.video = video;
    this.title = title;
    this.urls = urls;
    this.usesHls = !title.prefers_mp4 && video.canPlayType("application/vnd.apple.mpegurl") !== "";
    this.speed = 1;
    /** From 1. */
    this.audio = 1;
    /** Of the rendition that the user has chosen. 0 leaves that to the player. */
    this.height = 0;
    /** The title's time at the video's 0. */
    this.origin = 0;
    /** Whether the video is of all the title, so that a seek needs no new source. */
    this.isWhole = true;
    /** @type {number | null} Where it will be once its source has loaded. */
    this.target = null;
    this.stepper = 0;
  }

  /** The query that keeps to this title if it is renamed or replaced. */
  get identity() {
    return { title_id: this.title.id, follow: "true" };
  }

  get begin() {
    return this.title.start_s ?? 0;
  }

  get end() {
    return this.begin + this.title.duration_s;
  }

  get position() {
    return this.within(this.target ?? this.origin + this.video.currentTime * (this.isWhole ? 1 : this.speed));
  }

  /** @param {number} time */
  within(time) {
    return Math.min(Math.max(time, this.begin), this.end);
  }

  /**
   * @param {number} time
   * @param {boolean} plays
   */
  load(time, plays) {
    const { video, title } = this;
    // Just before the end, where there is still a segment.
    const margin = title.live && this.usesHls && this.speed === 1 ? BEHIND_EDGE_S : 0.1;
    const start = Math.max(Math.min(time, this.end - margin), this.begin);
    this.isWhole = !this.usesHls || (this.speed === 1 && !title.live && this.begin === 0);
    this.origin = this.isWhole ? this.begin : start;
    this.target = start;
    const query = {
      ...this.identity,
      ...(this.audio > 1 && { audio: this.audio }),
      ...(this.height > 0 && { height: this.height }),
      ...(!this.isWhole && { start: start.toFixed(3), speed: this.speed }),
    };
    video.onloadedmetadata = () => {
      if (start > this.origin) video.currentTime = start - this.origin;
      this.target = null;
    };
    video.src = local(this.usesHls ? this.urls.hls : this.urls.mp4, query);
    if (plays) this.play();
  }

  play() {
    // It is refused if another source overtakes it, or if the browser wants a click first.
    this.video.play().catch(() => {});
  }

  /** @param {number} time */
  seek(time) {
    if (this.isWhole && this.target === null) this.video.currentTime = this.within(time) - this.origin;
    else this.load(time, !this.video.paused);
  }

  /** @param {{audio?: number, height?: number}} choice */
  choose(choice) {
    Object.assign(this, choice);
    this.load(this.position, !this.video.paused);
  }

  /**
   * @param {number} speed
   * @param {boolean} plays At speed 1.
   */
  setSpeed(speed, plays = true) {
    const { position } = this;
    this.speed = speed;
    clearInterval(this.stepper);
    if (this.usesHls) return this.load(position, plays);
    if (speed === 1) return plays ? this.play() : undefined;
    // The MP4 has no scan of its own, so it is paused and moved in steps.
    this.video.pause();
    this.stepper = setInterval(() => {
      const next = this.position + (speed * STEP_MS) / 1000;
      if (!this.video.seeking) this.seek(next);
      if (next !== this.within(next)) this.endScan();
    }, STEP_MS);
  }

  /** When a scan has run out of title. */
  endScan() {
    const wentBack = this.speed < 0;
    this.target = this.usesHls ? (wentBack ? this.begin : this.end) : null;
    this.setSpeed(1, wentBack || this.title.live);
  }

  /** After an error. False if nothing else is left to try. */
  recover() {
    if (this.speed !== 1 && this.usesHls) {
      this.setSpeed(1);
      return true;
    }
    if (!this.usesHls) return false;
    // Chromium's HLS player cannot seek everywhere that the MP4 can.
    const { position } = this;
    this.usesHls = false;
    this.load(position, true);
    return true;
  }

  stop() {
    clearInterval(this.stepper);
    this.video.removeAttribute("src");
    this.video.load();
  }
}
