import { expect, test } from 'vitest';
import { instancesOf, track } from '../../src/index.js';

test('finds the live instances of a class that was never wrapped, with or without subclasses', async () => {
  class Animal {}
  class Dog extends Animal {}
  const kept = [new Animal(), new Dog()];
  (() => new Animal())();
  const all = await instancesOf(Animal);
  expect(all.map((animal) => kept.indexOf(animal)).sort()).toEqual([0, 1]);
  expect((await instancesOf(Animal, { subclasses: false })).map((animal) => kept.indexOf(animal))).toEqual([0]);
});

test('takes a tracked class, and keeps nothing alive itself', async () => {
  const Cart = track(class Cart {});
  const kept = [new Cart()];
  const count = async () => (await instancesOf(Cart)).length;
  expect(await Promise.all([count(), count()])).toEqual([1, 1]);
  kept.pop();
  expect(await count()).toBe(0);
});

test('refuses what is not a class', async () => {
  await expect(instancesOf({})).rejects.toThrow('takes a class');
});
