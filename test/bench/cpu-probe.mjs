// Preloaded into a hub under test. It reports the CPU time of all the process's threads, in microseconds.
process.on("message", () => {
  const { user, system } = process.cpuUsage();
  process.send(user + system);
});
