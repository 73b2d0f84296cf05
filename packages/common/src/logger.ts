type LogMethod = (fields: object, message: string) => void;

/** The part of pino that the libraries use. Text from users and peers goes in the fields, never in the message. */
export interface Logger {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
}
