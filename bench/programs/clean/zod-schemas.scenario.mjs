// A schema built and used for each request.
import { z } from 'zod';

export default (_, i) =>
  z.object({ id: z.number().min(i % 7), [`field${i}`]: z.string().optional() }).safeParse({ id: i % 9 });
