// Turns counts that only grow into rates.

export class Rates {
  /** @param {number} windowS A rate is the mean over about so long. */
  constructor(windowS) {
    this.windowS = windowS;
    /** @type {Map<string, {timeS: number, count: number}[]>} */
    this.samples = new Map();
  }

  /**
   * In a second.
   * @param {string} key
   * @param {number} count
   */
  of(key, count) {
    const timeS = performance.now() / 1000;
    // A count that has fallen is of a process that has restarted.
    const earlier = (this.samples.get(key) ?? []).filter((old) => old.count <= count && timeS - old.timeS <= this.windowS);
    this.samples.set(key, [...earlier, { timeS, count }]);
    return earlier.length > 0 && timeS > earlier[0].timeS ? (count - earlier[0].count) / (timeS - earlier[0].timeS) : 0;
  }
}
