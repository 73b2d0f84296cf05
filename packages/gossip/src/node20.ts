// libp2p uses Promise.withResolvers, which came with Node 22.
if (!("withResolvers" in Promise)) {
  Object.defineProperty(Promise, "withResolvers", {
    configurable: true,
    writable: true,
    value() {
      let resolvers = {};
      const promise = new Promise((resolve, reject) => {
        resolvers = { resolve, reject };
      });
      return { promise, ...resolvers };
    },
  });
}
