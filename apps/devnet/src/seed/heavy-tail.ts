/**
 * Picks a rank below `size`, with a chance that falls as 1 / (rank + size / spread), after Zipf and Mandelbrot. With a
 * spread of 1,000, the first 1% of the ranks get 35% of the picks, and the first 10% get 67%.
 * @param fraction A uniform random number, from 0 up to but not including 1.
 */
export function heavyTailedRank(fraction: number, size: number, spread = 1000): number {
  return Math.floor((size / spread) * ((spread + 1) ** fraction - 1));
}
