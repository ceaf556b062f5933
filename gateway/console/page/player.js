// The player's controls.
import { access, requireToken, urlsOf } from "./access.js";
import { call, local, poll, titlePath } from "./api.js";
import { byId, complain, html, setText } from "./dom.js";
import { clock, trackNames } from "./format.js";
import { Playback } from "./playback.js";
import { share } from "./sharing.js";

/** @typedef {import("./api.js").Title} Title */

const SCAN_SPEEDS = [4, 8, 32, 128];
const RATES = [0.5, 0.75, 1, 1.25, 1.5, 1.75, 2];
const SKIP_S = 10;
// A scan toward an end that is nearer than this would have no key frame to show.
const LEAST_SCAN_S = 2;

const panel = byId("player");
const video = byId("video", HTMLVideoElement);
const slider = byId("position", HTMLInputElement);
const audio = byId("audio", HTMLSelectElement);
const subtitles = byId("subtitles", HTMLSelectElement);
const chapter = byId("chapter", HTMLSelectElement);
const rate = byId("rate", HTMLSelectElement);
const quality = byId("quality", HTMLSelectElement);

/** @type {Playback | null} */
let playback = null;
/** @type {Element | null} Gets the focus back. */
let opener = null;
let isDragging = false;
let turns = 0;

/**
 * @param {Title} title
 * @param {import("./api.js").Urls} [signed] Those of a viewer's link.
 */
export async function watch(title, signed) {
  const turn = ++turns;
  if (access.signed_links && !signed) await requireToken();
  const urls = signed ?? (await urlsOf(title));
  if (!urls) return;
  /** @type {import("./api.js").Details} */
  const details = await call(urls.details);
  if (turn !== turns) return;
  playback?.stop();
  byId("notice").hidden = true;
  playback = new Playback(video, title, urls);
  opener = document.activeElement;
  setText(byId("playing"), title.name);
  const hasPicture = title.codecs.length > title.audio.length;
  if (urls.thumbnail && !hasPicture) video.poster = local(urls.thumbnail);
  else video.removeAttribute("poster");
  byId("scan-back").hidden = byId("scan-forward").hidden = !hasPicture;
  offerChoices(title, details);
  showSubtitles();
  playback.load(title.live ? playback.end : 0, true);
  panel.hidden = false;
  show();
  byId("play").focus();
  scrollTo(0, 0);
}

/**
 * @param {Title} title
 * @param {import("./api.js").Details} details
 */
function offerChoices(title, details) {
  /** @type {(select: HTMLSelectElement, options: HTMLOptionElement[], least?: number) => void} */
  const offer = (select, options, least = 2) => {
    select.replaceChildren(...options);
    byId(`${select.id}-label`).hidden = options.length < least;
  };
  offer(audio, trackNames(details.audio).map((name) => new Option(name)));
  offer(subtitles, ["Off", ...trackNames(details.subtitles)].map((name) => new Option(name)));
  subtitles.selectedIndex = 1 + details.subtitles.findIndex((track) => track.default);
  offer(chapter, details.chapters.map((each, index) => new Option(each.title || `Chapter ${index + 1}`, String(each.start_s))));
  // A rendition of the full height takes the original's place.
  const heights = [details.video?.height ?? 0, ...(title.renditions ?? []).map(({ height }) => height)]
    .filter((height, index, all) => index > 0 || !(all[1] >= height));
  offer(quality, [new Option("Auto", "0"), ...heights.map((height) => new Option(`${height}p`, String(height)))], 3);
}

/** A recording grows. */
async function followRecording() {
  const playing = playback;
  if (!playing?.title.live || panel.hidden) return;
  playing.title = await call(titlePath(playing.title.name));
  show();
}

function show() {
  if (!playback) return;
  const { begin, end, position, speed, title } = playback;
  Object.assign(slider, { min: begin, max: end }, isDragging ? {} : { value: position });
  const time = `${clock(slider.valueAsNumber)} / ${clock(Math.round(end))}`;
  slider.setAttribute("aria-valuetext", time);
  setText(byId("clock"), time + (speed !== 1 ? ` · ${speed}×`.replace("-", "−") : title.live ? " · live" : ""));
  const isPlaying = speed === 1 && !video.paused;
  byId("play").setAttribute("aria-label", isPlaying ? "Pause" : "Play");
  byId("play-shape").setAttribute("d", isPlaying ? "M3 2h3.5v12H3zM9.5 2H13v12H9.5z" : "M4 2v12l10-6z");
  setText(byId("mute"), video.muted ? "Unmute" : "Mute");
  byId("buffering").hidden = video.readyState >= video.HAVE_FUTURE_DATA || video.ended || video.error !== null ||
    (video.paused && !video.seeking && playback.target === null);
  // The MP4 has only the largest.
  if (!playback.usesHls) byId("quality-label").hidden = true;
  const begun = [...chapter.options].filter((option) => Number(option.value) <= slider.valueAsNumber + 0.05).length;
  if (!chapter.matches(":active")) chapter.selectedIndex = Math.max(begun - 1, 0);
  const track = video.querySelector("track")?.track;
  if (track) track.mode = playback.isWhole ? "showing" : "hidden";
}

function showSubtitles() {
  video.replaceChildren();
  if (!playback?.urls.vtt || subtitles.selectedIndex < 1) return;
  video.append(html("track", { kind: "subtitles", src: local(playback.urls.vtt, { ...playback.identity, subtitles: subtitles.selectedIndex }) }));
  show();
}

function playOrPause() {
  if (!playback) return;
  if (playback.speed !== 1) playback.setSpeed(1);
  else if (video.paused) playback.play();
  else video.pause();
  show();
}

/**
 * Each press is faster, until it starts over.
 * @param {number} direction
 */
function scan(direction) {
  if (!playback) return;
  const { begin, end, position, speed } = playback;
  if ((direction > 0 ? end - position : position - begin) < LEAST_SCAN_S) return;
  playback.setSpeed(direction * (SCAN_SPEEDS.find((faster) => faster > direction * speed) ?? SCAN_SPEEDS[0]));
  show();
}

export function closePlayer() {
  ++turns;
  playback?.stop();
  playback = null;
  panel.hidden = true;
  if (document.fullscreenElement) document.exitFullscreen();
  if (opener instanceof HTMLElement) opener.focus();
}

for (const event of ["timeupdate", "play", "pause", "seeking", "volumechange", "waiting", "playing", "canplay", "seeked", "error"])
  video.addEventListener(event, show);
video.onended = () => playback && playback.speed !== 1 && playback.endScan();
video.onerror = () => playback && !playback.recover() && complain(`${playback.title.name} cannot be played: ${video.error?.message}`);
video.onclick = byId("play").onclick = playOrPause;
byId("scan-back").onclick = () => scan(-1);
byId("scan-forward").onclick = () => scan(1);
byId("mute").onclick = () => (video.muted = !video.muted);
byId("fullscreen").onclick = () => (document.fullscreenElement ? document.exitFullscreen() : panel.requestFullscreen());
byId("close-player").onclick = closePlayer;
byId("share").onclick = () => playback && share(playback.title).catch(complain);
audio.onchange = () => playback?.choose({ audio: audio.selectedIndex + 1 });
quality.onchange = () => playback?.choose({ height: Number(quality.value) });
chapter.onchange = () => playback?.seek(Number(chapter.value));
rate.replaceChildren(...RATES.map((each) => new Option(`${each}×`, String(each), each === 1, each === 1)));
// A new source takes on the default rate.
rate.onchange = () => (video.playbackRate = video.defaultPlaybackRate = Number(rate.value));
subtitles.onchange = showSubtitles;
poll(2000, followRecording);
slider.oninput = () => {
  isDragging = true;
  show();
};
slider.onchange = () => {
  isDragging = false;
  playback?.seek(slider.valueAsNumber);
};
panel.onkeydown = (/** @type {KeyboardEvent} */ event) => {
  if (!playback || event.target instanceof HTMLSelectElement || event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.key === "Escape" && document.body.dataset.view !== "watch") return closePlayer();
  if (event.key !== "ArrowLeft" && event.key !== "ArrowRight") return;
  event.preventDefault();
  playback.seek(playback.position + (event.key === "ArrowLeft" ? -SKIP_S : SKIP_S));
};
