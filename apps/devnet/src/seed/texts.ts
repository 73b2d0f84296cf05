// What the sample accounts say. Of the choices in {a|b}, one is taken, and an @ becomes a mention of some user.

/** A cast, and then the replies that fit it. */
export type Thread = readonly [opening: string, ...replies: string[]];

export interface Topic {
  /** Absent for casts in no channel. */
  channel?: { channelId: string; name: string; description: string };
  threads: readonly Thread[];
}

const EVERYDAY: Thread[] = [
  [
    "Good morning to everyone, and especially to whoever invented {toast|the kettle|slippers}.",
    "Morning! ☀️",
    "A hero of our time.",
  ],
  [
    "Today's plan: {two|three|four} things, done properly.",
    "Bold. Mine has nineteen, done badly.",
    "Report back tonight.",
  ],
  [
    "What is a small thing that made your {day|week} better?",
    "The bus waited for me.",
    "Clean sheets.",
    "Found a coin in my winter coat.",
  ],
  [
    "It is raining, I have {tea|cocoa|a blanket}, and nobody expects me anywhere.",
    "That is the whole dream.",
    "Send some of that rain over here.",
  ],
  [
    "Thanks to @ for the {book|recipe|playlist}. You were right about all of it.",
    "They usually are.",
    "Now I want it too.",
  ],
  [
    "Fixed the {squeaky door|wobbly table|dripping tap} after {two|three|five} years. It took four minutes.",
    "The waiting is part of the repair.",
    "Come and do mine next.",
  ],
  [
    "A {cat|duck|squirrel} held eye contact with me for a full minute. I think I have been assessed.",
    "Did you pass?",
    "You will get the results by post.",
  ],
  [
    "Wrote a letter by hand today. My wrist has filed a complaint. ✉️",
    "Someone is about to have a very good day.",
    "I only remember how to sign my name.",
  ],
  [
    "Unpopular opinion: {Tuesday|Wednesday|Thursday} is the best day of the week.",
    "Brave of you to say it in public.",
    "Quiet shops, no expectations. I see it.",
  ],
  [
    "Tidied one drawer and found {six|nine|eleven} cables that fit nothing I own.",
    "Throw one out and you will need it tomorrow.",
    "That drawer is a museum.",
  ],
  [
    "Three good things:\n\n1. {Warm bread|A long nap|An empty train}\n2. {A new pencil|Fresh snow|An old friend}\n3. No meetings",
    "A perfect list.",
    "Number three does a lot of work there.",
  ],
  [
    "Hello, bonjour, hola, こんにちは, مرحبا! That is all I know in most of those. 👋",
    "Hallo!",
    "Olá! Now you have one more.",
  ],
  [
    "@ and I are starting a {puzzle|chess|walking} club. So far the members are the two of us.",
    "Make it three.",
    "Are there snacks?",
  ],
  [
    "Finished a jigsaw of {500|1,000|2,000} pieces. Well, all but one.",
    "Look under the sofa.",
    "The last piece is always in the box lid.",
  ],
  [
    "Practised the same {four|eight} bars for an hour, and now they almost sound like music. 🎹",
    "Almost is how it starts.",
    "Slow it down, and then slow it down again.",
  ],
  [
    "Reminder to drink some water and look at something far away.",
    "Needed that, thank you.",
    "Does a second monitor count as far away?",
  ],
  [
    "The library let me renew my card, my books and my faith in people.",
    "Best building in town.",
    "Ours lends out tools, too.",
  ],
  [
    "Happy to report that @ has won our {quiz|crossword race|paper plane contest}. Again.",
    "At this point, just hand over the trophy.",
    "I demand a rematch.",
  ],
  [
    "Took a different street home and found a {bakery|bookshop|tiny park} that has apparently been there for years.",
    "Towns keep their secrets well.",
    "Try another street tomorrow.",
  ],
  [
    "Logging off to watch the {sunset|snow|boats}. Be nice to each other.",
    "Enjoy it!",
    "No promises, but we will try.",
  ],
];

const GARDEN: Thread[] = [
  [
    "The first {tomato|strawberry|pepper} of the year! It cost about forty hours, and it was worth it. 🌱",
    "Frame it.",
    "Mine are still thinking about it.",
  ],
  [
    "Something is eating my {lettuce|basil|beans}, and it has excellent taste.",
    "Slugs. It is always slugs.",
    "Go out with a torch after dark.",
  ],
  [
    "What grows on a {shady|windy|very small} balcony?",
    "Mint, whether you want it or not.",
    "Chives forgive nearly everything.",
  ],
  [
    "Planted {thirty|fifty|eighty} bulbs and forgot where. Spring will be a surprise.",
    "The squirrels took notes.",
    "That is the best way to do it.",
  ],
  [
    "The {fern|lemon tree|orchid} that I had given up on has a new leaf.",
    "They do it out of spite.",
    "Whatever you stopped doing, keep not doing it.",
  ],
  [
    "Swapped seeds with @ and now I need a bigger garden.",
    "Everyone needs a bigger garden.",
    "Save me a few sunflowers.",
  ],
];

const KITCHEN: Thread[] = [
  [
    "Loaf number {four|seven|twelve}, and the first that could not be used as a doorstop. 🍞",
    "What did you change?",
    "Keep the others. Doors need stopping.",
  ],
  [
    "I have {half a cabbage|two leeks|one sad carrot}, some rice and an egg. Ideas?",
    "Fried rice, and be generous with the pepper.",
    "Soup. The answer is always soup.",
  ],
  [
    "The recipe said {one clove|two cloves} of garlic, so naturally I used six.",
    "As the author intended.",
    "Only six?",
  ],
  [
    "{Lentil soup|Curry|Stew} is better on the second day, and I would like science to explain.",
    "It needs time to think.",
    "I would not know. Mine never lasts that long.",
  ],
  [
    "Made the {dumplings|pancakes|noodles} that @ keeps talking about. I understand now.",
    "Recipe, please!",
    "Another one converted.",
  ],
  [
    "A squeeze of lemon has rescued dinner once again. 🍋",
    "If it is not salt, it is acid.",
    "A splash of vinegar works too.",
  ],
];

const BOOKS: Thread[] = [
  [
    "Went in for one book and came out with {three|four|six}. 📚",
    "That shows restraint.",
    "Buying and reading are separate hobbies.",
  ],
  [
    "Looking for something {short|funny|gentle} to read on a long train ride.",
    "Try a book of essays. You can stop anywhere.",
    "Reread a childhood favourite.",
  ],
  [
    "Stayed up until {midnight|two|three} for just one more chapter. There were nine more chapters.",
    "Was the ending worth it?",
    "There is always coffee.",
  ],
  [
    "Any book that opens with a map has my full attention.",
    "A map and a family tree, and I cancel my plans.",
    "I keep a thumb on that page throughout.",
  ],
  [
    "Found a {train ticket|pressed flower|shopping list} in a second-hand novel, and now I have two stories.",
    "Leave it for the next reader.",
    "Add something of your own.",
  ],
  [
    "@ lent me a mystery, and I was sure it was the {gardener|doctor|lighthouse keeper} until the last page.",
    "No spoilers!",
    "I have never once guessed right.",
  ],
];

const NIGHT_SKY: Thread[] = [
  [
    "Saw the rings of Saturn through a borrowed telescope. They look like a sticker. 🪐",
    "Everyone says that the first time.",
    "Try Jupiter's moons next.",
  ],
  ["Counted {seven|twelve|twenty} meteors and one very convincing moth.", "Log the moth.", "All I counted was clouds."],
  [
    "Bought a star chart, so expect {a week|a month} of cloud. Sorry, everyone.",
    "So it was you.",
    "It is the first law of astronomy.",
  ],
  [
    "The moon is ridiculous tonight. Go and look. 🌕",
    "Went. Looked. Agreed.",
    "My photo of it looks like a street lamp.",
  ],
  ["Which constellation did you learn first?", "Orion, by the belt.", "Cassiopeia, because I could already write a W."],
  [
    "Up the hill with @ and a flask of {tea|soup|cocoa}. Give your eyes twenty minutes, and the sky doubles.",
    "Bring a red torch.",
    "And more socks than you think you need.",
  ],
];

const BUILDING: Thread[] = [
  [
    "Spent {two|three|five} hours on a bug. It was a typo. It is always a typo.",
    "The other times it is a time zone.",
    "At least you know that file well now.",
  ],
  [
    "Deleted {200|400|900} lines today, and everything still works. Best day in weeks.",
    "The finest kind of progress.",
    "Are the tests among the lines?",
  ],
  [
    "My first bot is alive! All it says is {good morning|the time|hello}, and I could not be prouder. 🤖",
    "They grow up so fast.",
    "Make sure that it does not reply to itself.",
  ],
  [
    "What do you build first when you try a new {language|framework|protocol}?",
    "A to-do list that I never use.",
    "A clock. It is harder than it sounds.",
  ],
  [
    "Explained my problem to @ and solved it halfway through the sentence.",
    "A rubber duck of the highest rank.",
    "That still counts as pairing.",
  ],
  [
    "Shipped a tiny mini app that {rolls dice|splits a bill|names your houseplant}. It has one button.",
    "One button is the right number.",
    "I have pressed it eleven times.",
  ],
];

export const TOPICS: readonly Topic[] = [
  { threads: EVERYDAY },
  {
    channel: { channelId: "garden", name: "Garden", description: "Sample casts about things that grow." },
    threads: GARDEN,
  },
  { channel: { channelId: "kitchen", name: "Kitchen", description: "Sample casts about dinner." }, threads: KITCHEN },
  { channel: { channelId: "books", name: "Books", description: "Sample casts about reading." }, threads: BOOKS },
  {
    channel: { channelId: "night-sky", name: "Night sky", description: "Sample casts about looking up." },
    threads: NIGHT_SKY,
  },
  {
    channel: { channelId: "building", name: "Building", description: "Sample casts about making software." },
    threads: BUILDING,
  },
];

/** These fit under any cast. */
export const REPLIES: readonly string[] = [
  "{Ha|Oh|Well}, that made my {morning|afternoon|evening}.",
  "I was just thinking about this.",
  "@ you will like this one.",
  "Saving this for {later|the weekend|a rainy day}.",
  "Go on, tell us more.",
  "This is why I read the replies.",
  "{Lovely|Wonderful|Splendid}. {😄|🙌|✨}",
  "I had not looked at it that way.",
  "Were we not talking about this {yesterday|last week}, @?",
  "Noted, with thanks.",
  "I read this out loud to the {cat|dog|whole room}.",
  "More of this, please.",
];

/** These fit above any quoted cast. */
export const QUOTES: readonly string[] = [
  "Still thinking about this.",
  "The best thing on my feed {today|this week}.",
  "Passing this along, in case you missed it.",
  "Come for the cast, stay for the replies.",
];
